// The cases for the shared cache, against Debian's registry in a sandbox of its own.
import { fileURLToPath } from 'node:url';
import { PEAK, peakOf, project, watchingMemory } from './harness.js';

const CHECKOUT = fileURLToPath(new URL('..', import.meta.url));
const PORT = 18_500;
const EMPTY_CACHE = 'rm -rf "$XDG_CACHE_HOME/runner/tasks-v1" dist';

/** A locked project with these tasks, whose shared cache is a registry that has just started. `fill` adds its files. */
function withRegistry(tasks, settings, fill = 'true') {
  const server = project({
    'config.yml': `version: 0.1\nstorage: {filesystem: {rootdirectory: /tmp/data}}\nhttp: {addr: ":5000"}`,
    'fledge.toml': 'tasks.serve = "docker-registry serve config.yml"',
  });
  server.output(`"$RUNNER" run serve --detach -p docker-registry --port ${PORT}:5000`);
  const app = project(PEAK);
  app.output(fill);
  app.write('fledge.toml', tasks);
  app.write('runner.toml', `cache.registry = "127.0.0.1:${PORT}/bench/cache"\n[defaults]\nsandbox = true\n${settings}`);
  app.output(
    '"$RUNNER" lock; git init -q; git add -A; git -c user.name=bench -c user.email=bench@example.invalid commit -qm start',
  );
  return { app, tearDown: () => server.run('"$RUNNER" stop --all').finally(() => server.remove()) };
}

export const CACHE_CASES = {
  shared: {
    title: "a lane that checks and builds runner's own source, from the shared cache",
    target: 0.1,
    rounds: 1,
    setUp() {
      const tasks = `tasks.check = { cmd = "npm run typecheck", inputs = ["src"] }
        tasks.build = { cmd = "node scripts/build.js", inputs = ["src", "scripts"], outputs = ["dist"] }
        lanes.ci.steps = ["check", "build"]`;
      const setting = withRegistry(tasks, '', `git -C '${CHECKOUT}' archive HEAD | tar -x`);
      const lane = '"$RUNNER" lanes run ci --isolated';
      setting.app.output(`${lane} --cache-write`);
      return {
        ...setting,
        warmsUp: false,
        downloads: true,
        contenders: { runner: `${EMPTY_CACHE}; ${lane}`, '`--force`': `${EMPTY_CACHE}; ${lane} --force` },
      };
    },
  },
  'shared-large': {
    title: '1 GiB of outputs from the shared cache',
    rounds: 1,
    setUp() {
      const tasks = `tasks.t = { cmd = "mkdir dist; head -c ${1024 ** 3} /dev/urandom >dist/large", inputs = ["fledge.toml"], outputs = ["dist"] }`;
      const { app, tearDown } = withRegistry(tasks, 'packages = []');
      app.output(watchingMemory('run t --isolated --cache-write'));
      const note = `${peakOf(app).peak_mb} MB to make and push them`;
      const contenders = {
        runner: `${EMPTY_CACHE}; ${watchingMemory('run t --isolated')}`,
        '`--force`': `${EMPTY_CACHE}; "$RUNNER" run t --isolated --force`,
      };
      return { app, tearDown, contenders, warmsUp: false, extras: () => ({ ...peakOf(app), note }) };
    },
  },
};
