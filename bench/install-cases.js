// The cases for the dependencies of a Node project of about 500 packages, against npm on the host with a warm cache.
import { readFileSync } from 'node:fs';
import { docker, project } from './harness.js';

const manifestAt = (path) => JSON.parse(readFileSync(new URL(path, import.meta.url), 'utf8'));
/** A package that nothing else in the project needs. */
const ADDED = 'dayjs@1.11.13';
/** These bring the project to over 500 packages. */
const MORE_PACKAGES = { fastify: '5.6.1', webpack: '5.102.1' };
const NPM_CI = 'cd ../host; npm ci --prefer-offline --no-audit --no-fund';

/** The project has runner's own libraries and tools, of which esbuild has an install script. `../host` is a clone for npm. */
function installed(settings = '', more = {}) {
  const { dependencies, devDependencies } = manifestAt('../package.json');
  const all = {
    ...dependencies,
    ...devDependencies,
    wireit: manifestAt('package.json').dependencies.wireit,
    express: '5.1.0',
    ...more,
  };
  // It brings a native addon, whose compiler would take most of each side's time.
  delete all.dockerode;
  const app = project({
    'package.json': JSON.stringify({ name: 'app', version: '1.0.0', dependencies: all, scripts: { noop: 'true' } }),
    'fledge.toml': 'tasks.noop = { cmd = "true", sandbox = true }\n',
    '.nvmrc': '22\n',
    '.npmrc': `audit=false\nfund=false\nprefer-offline=true\n${settings}`,
    '.gitignore': 'node_modules\n',
  });
  app.output(`npm install --package-lock-only --ignore-scripts --no-omit-lockfile-registry-resolved; git init -q; git add .
    git -c user.name=bench -c user.email=bench@localhost commit -qm start; git clone -q . ../host
    "$RUNNER" run noop; ${NPM_CI}`);
  const count = app.output('cd ../host; npm ls --all --parseable | wc -l') - 1;
  return { app, before: app.settle, extras: () => ({ note: `${count} packages` }) };
}

const NO_SCRIPTS = 'ignore-scripts=true';

const isolated = (settings) => ({
  ...installed(settings),
  contenders: { runner: '"$RUNNER" run noop --isolated', 'npm ci': NPM_CI },
});

function inNewWorktree(settings) {
  const setting = installed(settings);
  const { app } = setting;
  return {
    ...setting,
    before: () =>
      app
        .settle()
        .then(() => app.run('git worktree add -q --detach $(mktemp -d -p ..); ls -dt ../tmp.* | head -1 >../newest')),
    contenders: { runner: 'cd $(cat ../newest); "$RUNNER" run noop', 'npm ci': NPM_CI },
  };
}

/** Against the `docker run` line that gives the same image, project and user, and no dependencies. */
function againstDocker(variables) {
  const setting = installed();
  const { Image, User } = JSON.parse(setting.app.output('"$RUNNER" explain noop --json')).container;
  const run = `${variables} "$RUNNER" run noop`;
  const dockerRun = `docker run --rm --init -u ${User} -v "$PWD:$PWD" -w "$PWD" ${Image} true`;
  return { ...setting, contenders: { runner: run, 'docker run': dockerRun } };
}

/** The megabytes in the volumes that have been made since `known` were listed. */
async function megabytesBeside(known) {
  const { Volumes } = await docker.df();
  const added = Volumes.filter(({ Name }) => !known.includes(Name));
  return Math.round(added.reduce((sum, { UsageData }) => sum + Math.max(0, UsageData.Size), 0) / 1e6);
}

export const INSTALL_CASES = {
  isolated: { title: 'a second `--isolated` no-op', target: 0.2, rounds: 5, setUp: () => isolated() },
  'isolated-plain': {
    title: 'the same with no install scripts',
    target: 0.2,
    rounds: 5,
    setUp: () => isolated(NO_SCRIPTS),
  },
  worktree: { title: 'the first run in a new worktree', target: 0.2, rounds: 5, setUp: () => inNewWorktree() },
  'worktree-plain': {
    title: 'the same with no install scripts',
    target: 0.2,
    rounds: 5,
    setUp: () => inNewWorktree(NO_SCRIPTS),
  },
  add: {
    title: 'adding a package, and running a task',
    target: 2,
    rounds: 5,
    setUp() {
      const setting = installed();
      const { app } = setting;
      const undo = {
        runner: 'git diff --quiet || { git checkout -q .; "$RUNNER" run noop; }',
        npm: 'cd ../host; git diff --quiet || { git checkout -q .; npm install; }',
      };
      return {
        ...setting,
        downloads: true,
        before: (name) => app.run(undo[name], { downloads: true }).then(app.settle),
        contenders: {
          runner: `"$RUNNER" exec -- npm install ${ADDED}; "$RUNNER" run noop`,
          npm: `cd ../host; npm install ${ADDED}; npm run -s noop`,
        },
      };
    },
  },
  installed: {
    title: 'a no-op with its dependencies, spare ready',
    target: 0.45,
    rounds: 21,
    setUp: () => againstDocker(''),
  },
  'installed-cold': { title: 'the same with no spare', rounds: 11, setUp: () => againstDocker('RUNNER_SPARE=0') },
  types: {
    title: '`runner types`, with none on the host',
    rounds: 7,
    setUp() {
      const setting = installed('', MORE_PACKAGES);
      const { app } = setting;
      return {
        ...setting,
        before: () => app.run('"$RUNNER" types --remove').then(app.settle),
        contenders: { runner: '"$RUNNER" types', 'npm ci': NPM_CI },
      };
    },
  },
  'types-again': {
    title: 'the same, with all of them there',
    rounds: 7,
    setUp: () => ({
      ...installed('', MORE_PACKAGES),
      contenders: { runner: '"$RUNNER" types', 'npm install': 'cd ../host; npm install' },
    }),
  },
  'types-kept': {
    title: 'a no-op with `types = true`, and nothing new',
    rounds: 21,
    setUp() {
      const setting = installed();
      setting.app.output(
        `echo 'tasks.typed = { cmd = "true", sandbox = true, types = true }' >>fledge.toml; "$RUNNER" run typed`,
      );
      return { ...setting, contenders: { runner: '"$RUNNER" run typed', 'without it': '"$RUNNER" run noop' } };
    },
  },
  disk: {
    title: 'disk for ten worktrees, in MB',
    target: 1.3,
    rounds: 1,
    async setUp() {
      const known = ((await docker.listVolumes()).Volumes ?? []).map(({ Name }) => Name);
      const setting = installed();
      const { app } = setting;
      return {
        ...setting,
        async figures() {
          await app.removeContainers();
          const one = await megabytesBeside(known);
          await app.run(
            'for n in $(seq 9); do git worktree add -q --detach ../tree$n; (cd ../tree$n; "$RUNNER" run noop); done',
          );
          await app.removeContainers();
          return { runner: await megabytesBeside(known), 'one worktree': one };
        },
      };
    },
  },
};
