import { EventEmitter, once } from 'node:events';
import { readdirSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { containersGone, sparesReady, volumesOf } from '../support/engine';
import { INSTALLS, LIBRARY, nodeProject, packageJson, ran, USES_LIBRARY, withScripts } from '../support/node-project';
import { npmRegistry } from '../support/registries';

test('a changed lock file installs again, and no empty node_modules is left behind', async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY);
  expect(await app.run('run test --sandbox')).toMatchObject(ran('library 1.0.0'));
  expect(app.hasModules()).toBe(false);

  app.write('package.json', packageJson({ ...USES_LIBRARY, dependencies: { library: '2.0.0' } }));
  expect(await app.run('run test --sandbox')).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/dependencies in package-lock\.json: it is out of date[^]*--no-install/),
  });
  await app.relock();
  expect(await app.run(['exec', 'node', '-p', 'require("library")'])).toMatchObject(ran('library 2.0.0'));
});

test("a lock file that lacks another platform's optional package still gives its own versions", async () => {
  const optional = { name: 'optional', version: '1.0.0', os: ['darwin'] };
  const registry = await npmRegistry({ ...LIBRARY[0], optionalDependencies: { optional: '1.0.0' } }, optional);
  const app = await nodeProject(registry, USES_LIBRARY);
  const lock = JSON.parse(app.read('package-lock.json'));
  delete lock.packages['node_modules/optional'];
  app.write('package-lock.json', JSON.stringify(lock));
  expect(await app.run('run test --sandbox')).toMatchObject(ran('library 1.0.0'));
  expect(JSON.parse(app.read('package-lock.json'))).toEqual(lock);
});

describe('an install script that waits for its registry to answer', () => {
  /** The script fails unless `answer` gives a body. */
  async function gated(answer) {
    const registry = await npmRegistry(...LIBRARY);
    registry.pages.set('/gate', answer);
    const postinstall = `node -e "fetch('${registry.address}/gate').then(({ ok }) => process.exit(ok ? 0 : 1))"`;
    return nodeProject(registry, withScripts({ postinstall }));
  }

  test('after it fails or is killed, the next run installs again', async () => {
    const answers = [() => undefined, () => new Promise(() => killed.child.kill('SIGKILL')), () => 'open'];
    const app = await gated(() => answers.shift()());
    expect(await app.run('run test --sandbox')).toMatchObject({ status: 125, stdout: '' });
    const killed = app.start('run test --sandbox');
    await killed.ended;
    await containersGone(app.root, { running: true });
    expect(await app.run('run test --sandbox')).toMatchObject(ran('library 1.0.0'));
    expect([answers.length, app.hasModules()]).toEqual([0, false]);
  });

  test('two runs at once install once', async () => {
    let installs = 0;
    const app = await gated(async () => {
      installs++;
      await Promise.any(runs.map((run) => run.waitFor(/waiting for another run to install/)));
      return 'open';
    });
    const runs = [app.start('run test --sandbox'), app.start('run test --sandbox')];
    expect(await Promise.all(runs.map(({ ended }) => ended))).toMatchObject([ran('library 1'), ran('library 1')]);
    expect([installs, app.hasModules()]).toEqual([1, false]);
  });

  test('a run that has waited for another gets what the lock file says by then', async () => {
    const [reached, opened] = [new EventEmitter(), new EventEmitter()];
    const isOpen = once(opened, 'open');
    const app = await gated(() => {
      reached.emit('gate');
      return isOpen.then(() => 'open');
    });
    const first = app.start('run test --sandbox');
    await once(reached, 'gate');
    const second = app.start('run test --sandbox');
    await second.waitFor(/waiting for another run to install/);
    app.write('package.json', app.read('package.json').replace('"library":"1.0.0"', '"library":"2.0.0"'));
    await app.relock();
    opened.emit('open');
    expect([await first.ended, await second.ended]).toMatchObject([ran('library 1.0.0'), ran('library 2.0.0')]);
    expect(await app.run('run test --sandbox')).toMatchObject(ran('library 2.0.0'));
  });

  test("when it fails, the project's own node_modules is used, and a shell opens even without one", async () => {
    const app = await gated(() => undefined);
    expect(await app.run('shell', { input: 'echo open' })).toMatchObject({
      ...ran('open'),
      stderr: expect.stringContaining('going on without them'),
    });
    app.write('node_modules/library/index.js', 'module.exports = "the host";');
    for (const flag of ['--sandbox', '--review']) {
      expect(await app.run(`run test ${flag}`)).toMatchObject({
        ...ran('the host'),
        stderr: expect.stringMatching(/using the project's own node_modules(?![^]*its copy has)/),
      });
    }
  });
});

test('install scripts change no tracked file, set up no hook, and replace nothing of the user', async () => {
  const prepare = [
    'git config core.hooksPath .hooks',
    'echo hook >.git/hooks/pre-commit',
    'echo changed >tracked',
    'echo new >untracked',
    'echo example >.env',
    'mkdir -p generated',
    `node -p "require('library')" >generated/code`,
  ].join(' && ');
  const app = await nodeProject(await npmRegistry(...LIBRARY), withScripts({ prepare }), {
    tracked: 'mine',
    '.env': 'secret',
  });
  const { stdout, stderr } = await app.run('exec cat generated/code');
  expect(stdout).toBe('library 1.0.0\n');
  expect(stderr).toMatch(/stay as they were: tracked, untracked\n[^]*yours stay: \.env\n/);
  expect([app.git('status', '--short'), app.read('.env'), app.has('.git/hooks/pre-commit')]).toEqual([
    '',
    'secret',
    false,
  ]);
  expect(app.read('.git/config')).not.toContain('hooksPath');

  rmSync(app.path('generated'), { recursive: true });
  expect((await app.run('exec cat generated/code')).stdout).toBe('library 1.0.0\n');
  app.write('package.json', packageJson({ ...withScripts({ prepare }), dependencies: { library: '2.0.0' } }));
  await app.relock();
  expect((await app.run('exec cat generated/code')).stdout).toBe('library 2.0.0\n');
});

test('--isolated and --review install from the cache, and list nothing that was installed', async () => {
  const registry = await npmRegistry(...LIBRARY);
  const scripts = {
    prepare: 'mkdir -p generated/a/b && echo 1 >generated/a/b/code',
    build: 'npm test && cp generated/a/b/code out',
  };
  const app = await nodeProject(registry, withScripts(scripts));
  const spoil = `echo 'module.exports = "spoilt"' >node_modules/library/index.js; echo 2 >generated/a/b/own`;
  await app.run(['exec', '--review', 'sh', '-c', spoil]);
  const { files } = await app.json('changes diff --json');
  expect(files.map(({ path }) => path)).toEqual(['generated', 'generated/a', 'generated/a/b', 'generated/a/b/own']);
  expect((await app.run('changes apply')).status).toBe(0);

  await app.run('run build --isolated');
  const downloads = registry.downloads();
  expect(await app.run('run build --isolated')).toMatchObject({
    ...ran('library 1.0.0'),
    stderr: expect.stringContaining(
      'the task has no `outputs`, so what it wrote to its isolated copy is dropped: out\n',
    ),
  });
  expect([registry.downloads(), app.hasModules(), app.has('out')]).toEqual([downloads, false, false]);
  await containersGone(app.root);
  expect((await volumesOf(app.root)).filter(({ Labels }) => Labels['dev.runner'] === 'scratch')).toEqual([]);
});

test("a task that installs for itself fills the project's own folder, as do those that run with it", async () => {
  const tasks = `tasks.setup = "npm ci"\ntasks.test = { cmd = "npm test", deps = ["setup"] }\ntasks.alone = "npm test"\nlanes.ci.steps = ["setup", "alone"]`;
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY, { 'fledge.toml': tasks });
  for (const words of ['run test', 'lanes run ci']) {
    rmSync(app.path('node_modules'), { recursive: true, force: true });
    const { status, stderr } = await app.run(`${words} --sandbox`);
    expect([status, stderr.includes(INSTALLS), app.has('node_modules/library/index.js')]).toEqual([0, false, true]);
  }
});

test('`install` turns it off, on for a minimal task, or into a command, which gets variables and no other grant', async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY, {
    '../token': 'from a file',
    'minimal.toml': `
      tasks.plain = { packages = ["node@22", "git"], exec = "npm test" }
      tasks.asks = { install = true, exec = "npm test" }
      [tasks.own]
      install = 'npm ci && echo "$TOKEN $PLAIN $(cat ../token)" >node_modules/seen'
      env_vars = { TOKEN = { inherit = true }, PLAIN = "plain" }
      patches.file."../token" = "ro"
      bash = 'cat node_modules/seen; echo $TOKEN $(cat ../token)'`,
  });
  // This task has an image of its own, whose Node.js comes from the real registry.
  const settings = app.read('~/.npmrc');
  app.write('~/.npmrc', '');
  expect((await app.run('run plain')).stderr).toContain("Cannot find module 'library'");
  app.write('~/.npmrc', settings);
  expect(await app.run('run asks')).toMatchObject(ran('library 1.0.0'));
  expect((await app.run('run asks --no-install')).stderr).toContain("Cannot find module 'library'");
  expect((await app.run('run own', { env: { TOKEN: 'mine' } })).stdout).toBe('mine plain \nmine from a file\n');
});

test("the user's registry and CI reach the task, and their login does not", async () => {
  const registry = await npmRegistry(...LIBRARY);
  const app = await nodeProject(registry, USES_LIBRARY);
  app.write(
    '~/.npmrc',
    `registry=${registry.address.replace('//', '//me:hunter2@')}/\n//127.0.0.1/:_authToken=hunter2\n`,
  );
  const script = 'echo $CI; npm view library version; env | cat - ~/.npmrc ~/.yarnrc.yml | grep -c hunter2';
  expect(await app.run(['exec', '--no-install', 'sh', '-c', script], { env: { CI: 'true' } })).toMatchObject({
    stdout: 'true\n2.0.0\n0\n',
    stderr: '',
  });
});

test('a spare serves an installed project, but not once the host has replaced node_modules', async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY);
  const run = async () => {
    const result = await app.run('run test --sandbox --verbose', { env: { RUNNER_SPARE: '1' } });
    await sparesReady(app.root);
    return [result.stdout.includes('library 1.0.0'), result.stderr.includes('a spare container was waiting')];
  };
  expect([await run(), await run()]).toEqual([
    [true, false],
    [true, true],
  ]);
  rmSync(app.path('node_modules'), { recursive: true });
  expect(await run()).toEqual([true, false]);

  const { state } = await app.json('state list --json');
  const own = state.filter(({ project }) => project === app.root).map(({ kind, key }) => `${kind} ${key}`);
  expect(own).toEqual([
    'state default',
    'dependencies deps',
    'downloads downloads',
    'dependencies install',
    'tree npm tree',
  ]);
  expect((await app.run('state remove --all')).status).toBe(0);
  expect([app.has('node_modules'), await volumesOf(app.root)]).toEqual([false, []]);
});

test("prune keeps a project's install until its tasks have moved to another image", async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY);
  const prunable = async () =>
    (await app.json('prune --dry-run --json')).removed
      .filter(({ name }) => name.endsWith(` of ${app.root}`))
      .map(({ name }) => name.split(' of ')[0]);
  await app.run('run test --sandbox');
  expect(await prunable()).toEqual([]);
  app.write('runner.toml', 'defaults.packages = []');
  // `exec` has had the first image too, to write the lock file.
  for (const command of ['run test --sandbox', 'exec true']) await app.run(command);
  expect((await prunable()).sort()).toEqual(['deps', 'install', 'npm tree']);
});

test('a node_modules that is a link stays one, and what it leads to is left alone', async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY, { '../elsewhere/mine': '' });
  symlinkSync(app.path('../elsewhere'), app.path('node_modules'));
  expect(await app.run('run test --sandbox')).toMatchObject(ran('library 1.0.0'));
  expect(readdirSync(app.path('node_modules'))).toEqual(['mine']);
});

test('a task with `inputs` runs again when its dependencies change', async () => {
  const app = await nodeProject(await npmRegistry(...LIBRARY), USES_LIBRARY, {
    'runner.toml': 'tasks.test.inputs = [".nvmrc"]',
  });
  await app.run('run test --sandbox');
  expect((await app.json('explain test --sandbox --json')).will_run).toBe(false);
  app.write('package-lock.json', `${app.read('package-lock.json')}\n`);
  expect((await app.json('explain test --sandbox --json')).reason).toBe("the project's dependencies have changed");
});
