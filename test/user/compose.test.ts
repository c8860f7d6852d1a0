import { symlinkSync } from 'node:fs';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { freePort, postgresImage, redisImage } from '../support/databases';
import { containersGone, containersOf, docker, networksOf, volumesOf } from '../support/engine';
import { initGit } from '../support/git';
import { project } from '../support/project';

let postgres, redis;
beforeAll(async () => ([postgres, redis] = [await postgresImage(), await redisImage()]));

/** A project whose sandboxes have the databases' clients. Its holder is stopped when the test ends. */
function application(compose, { client = 'redis', settings = 'compose = true', ...files } = {}) {
  const app = project({
    'compose.yaml': compose,
    'runner.toml': `[defaults]\npackages = ["${client}"]\n${settings}`,
    ...files,
  });
  onTestFinished(async () => void (await app.run('services stop'), await containersGone(app.root)));
  return app;
}
const cache = (more = '') => `services:\n  cache:\n    image: ${redis}\n${more}`;
const inSandbox = (app, script, flags = '', options = {}) =>
  app.run(['exec', ...flags.split(' ').filter(Boolean), 'sh', '-c', script], options);
const printed = async (running) => {
  const { status, stdout, stderr } = await running;
  expect(status, stderr).toBe(0);
  return stdout.trim();
};
const dataOf = async ({ root }) =>
  (await volumesOf(root)).filter(({ Labels }) => Labels['dev.runner'] === 'service-data');

test('PostgreSQL is on localhost and by name, has run its first scripts, and keeps its rows; a copy gets an empty one', async () => {
  const port = await freePort();
  const app = application(
    `services:
  db:
    image: ${postgres}
    container_name: main_db
    environment: { POSTGRES_PASSWORD: "\${PASSWORD}" }
    ports: ["${port}:5432"]
    volumes: ["./pgdata:/var/lib/postgresql/data", "./init:/docker-entrypoint-initdb.d"]
    healthcheck: { test: pg_isready, interval: 30s }
  web: { build: ., depends_on: [db] }`,
    {
      client: 'postgres',
      '.env': 'PASSWORD=s3cret',
      '.gitignore': '.env',
      'init/1.sql': 'create table t (n int); select pg_sleep(0.5);',
    },
  );
  initGit(app);
  const sql = (query, at = `localhost:${port}`) => `psql -qtA postgres://postgres:s3cret@${at} -c '${query}'`;
  const count = sql('select count(*) from t');
  await printed(inSandbox(app, sql('insert into t values (1)')));
  expect(await printed(inSandbox(app, `${sql('select n from t', 'db')}; ${sql('select n from t', 'main_db')}`))).toBe(
    '1\n1',
  );

  const copies = ['--isolated', '--isolated'].map((flag) =>
    inSandbox(app, `${sql('insert into t values (2), (3)')}; ${count}`, flag),
  );
  expect(await Promise.all(copies.map(printed))).toEqual(['2', '2']);
  await containersGone(app.root);
  expect([await printed(inSandbox(app, count)), app.has('pgdata')]).toEqual(['1', false]);
  expect((await app.run('services logs db')).stdout).not.toContain('not properly shut down');
});

test('runs share one set, which is on the host too, and stops after the last; a kill loses nothing', async () => {
  const port = await freePort();
  const app = application(cache(`    ports: ["${port}:6379"]`));
  const first = app.start(['exec', 'sh', '-c', `redis-cli -p ${port} set key one; cat`]);
  await first.waitFor(/OK/);
  expect(await printed(inSandbox(app, 'redis-cli -h cache get key'))).toBe('one');
  expect(await text(connect(port, '127.0.0.1').end('get key\r\n'))).toBe('$3\r\none\r\n');
  expect((await app.json('services list --json')).services).toMatchObject([
    {
      name: 'cache',
      source: 'compose.yaml',
      status: 'running',
      ports: [{ port: 6379, localhost: port, on_host: true }],
    },
  ]);
  expect(await app.run('services reset --yes')).toMatchObject({ status: 1, stderr: expect.stringContaining('in use') });

  // Its own Redis, as the one that is up has more network than this run.
  const restricted = await inSandbox(app, `redis-cli -p ${port} exists key`, '--network none');
  expect(restricted).toMatchObject({ stdout: '0\n', stderr: expect.stringContaining('gets an empty one') });

  expect((await app.run('services start')).status).toBe(0);
  expect(await app.json('services stop --json')).toMatchObject({ stopped: [], runs: 1 });

  first.child.kill('SIGKILL');
  await containersGone(app.root);
  expect(await printed(inSandbox(app, `redis-cli -p ${port} get key`, '--network none'))).toBe('one');
});

test('`services start` keeps them for spares and the host; only `reset` or a named `state remove` deletes data', async () => {
  const app = application(cache());
  const env = { RUNNER_SPARE: '1' };
  await printed(app.run('services start'));
  await printed(inSandbox(app, 'redis-cli -h cache set key one', '', { env }));
  expect((await inSandbox(app, 'redis-cli -h cache get key', '--verbose', { env })).stderr).toContain(
    'a spare container was waiting',
  );
  const following = app.start('services logs cache -f');
  await following.waitFor(/Ready to accept/);
  expect(await app.json('services stop --json')).toMatchObject({ stopped: ['cache'], runs: 0 });
  expect((await following.ended).stdout).toContain('DB saved on disk');
  expect([await containersOf(app.root), await networksOf(app.root)]).toEqual([[], []]);

  await printed(app.run('state remove --all'));
  const pruned = await app.json('prune --all --state --dry-run --json');
  expect(pruned.removed.filter(({ name }) => name.includes('service:'))).toEqual([]);
  expect(await app.run('services reset')).toMatchObject({ status: 2, stderr: expect.stringContaining('--yes') });
  expect((await app.json('state remove service:cache --dry-run --json')).removed).toHaveLength(1);
  app.write('compose.yaml', cache('    command: redis-server --maxclients 77'));
  expect(await printed(inSandbox(app, 'redis-cli -h cache get key'))).toBe('one');
  expect([await printed(app.run('services reset cache --yes')), await dataOf(app)]).toEqual([
    'Deleted the data of cache.',
    [],
  ]);
});

test('a renamed service takes over its volume, and a project of another name has its own', async () => {
  const named = (name, more = '') =>
    `${more}services: { ${name}: { image: "${redis}", volumes: ["kept:/data"] } }\nvolumes: { kept: }`;
  const app = application(named('old'));
  await printed(app.run('services start'));
  await printed(inSandbox(app, 'redis-cli -h old set key one'));
  app.write('compose.yaml', named('new'));
  expect(await printed(inSandbox(app, 'redis-cli -h new get key'))).toBe('one');
  expect((await containersOf(app.root)).filter(({ Names }) => Names[0].includes('service-old'))).toEqual([]);
  app.write('compose.yaml', named('new', 'name: test\n'));
  expect(await printed(inSandbox(app, 'redis-cli -h new exists key'))).toBe('0');
});

test('a first start that has not finished is pointed out at the next', async () => {
  const app = application(cache('    command: redis-server --no-such-option'));
  expect((await app.run('services start')).status).toBe(125);
  app.write('compose.yaml', cache());
  expect((await app.run('services start')).stderr).toContain('its data may be incomplete');
});

test('a service gets no privilege, and no path or variable that its task lacks', async () => {
  const app = application(
    cache(`    privileged: true
    cap_add: [SYS_ADMIN]
    pid: host
    environment: [TOKEN]
    entrypoint: [sh, -c, 'find /given -type f; echo "token=$$TOKEN"; exec redis-server']
    ports: ["6379"]
    volumes: [../home:/given/home:ro, ./link:/given/link:ro, ./conf:/given/conf:ro, ./.env.keys:/given/keys]`),
    {
      settings: 'compose = true\nhide = [".env.keys", "conf/key"]',
      '~/secret': 's',
      '.env.keys': 'k',
      'conf/key': 'k',
      'conf/plain': 'p',
    },
  );
  for (const [target, link] of [
    [app.home, 'link'],
    [app.path('~/secret'), 'conf/out'],
    ['../.env.keys', 'conf/in'],
  ])
    symlinkSync(target, app.path(link));
  await printed(app.run('trust'));
  const running = app.start(['exec', 'sh', '-c', 'echo up; cat'], { env: { TOKEN: 'mine', RUNNER_TRUST: undefined } });
  await running.waitFor(/up\n/);
  const { Id } = (await containersOf(app.root)).find(({ Names }) => Names[0].includes('service-cache'));
  const { HostConfig, Mounts } = await docker.getContainer(Id).inspect();
  expect([
    HostConfig.Privileged,
    HostConfig.PidMode,
    HostConfig.CapAdd.join(),
    Mounts.filter(({ Type }) => Type === 'bind'),
  ]).toEqual([false, '', expect.not.stringContaining('ADMIN'), []]);
  expect((await app.run('services logs cache')).stdout).toMatch(/^\/given\/conf\/plain\ntoken=\n/);
  running.child.stdin.end();
  const { stderr } = await running.ended;
  for (const said of [
    '`privileged`, `cap_add`, `pid`',
    'lies outside the project',
    'is hidden',
    'give your variable TOKEN',
  ])
    expect(stderr).toContain(said);
});

test('services that nobody asked for are offered once, and `--trust` does not start them', async () => {
  const app = application(cache(), { settings: '' });
  const ping = 'getent hosts cache >/dev/null && echo there || echo absent';
  const offer = expect.stringContaining(`start a service from the image ${redis}`);
  expect(await inSandbox(app, ping, '--network none')).toMatchObject({ stdout: 'absent\n', stderr: offer });
  expect(await printed(inSandbox(app, ping, '--network none --services'))).toBe('there');

  const onTerminal = () =>
    app.terminal(['exec', '--network', 'none', 'sh', '-c', ping], { env: { RUNNER_TRUST: undefined } });
  const asked = onTerminal();
  await asked.waitFor(/\[y\/N\]/);
  asked.type('n\r');
  expect((await asked.ended).screen).toContain('absent');
  expect((await onTerminal().ended).screen).not.toContain('asks to');
  await printed(app.run('trust'));
  expect(await printed(inSandbox(app, ping, '--network none'))).toBe('there');
});

test('a service waits for those that it depends on; a failure is a warning, or 125 if the service was named', async () => {
  const app = application(
    `${cache()}  fill:
    image: ${redis}
    working_dir: /not/in/the/image
    entrypoint: [sh, -c, 'sleep 0.3; redis-cli -h cache set key filled']
    depends_on: { cache: { condition: service_healthy } }
  broken: { image: "${redis}", command: redis-server --no-such-option }
  web: { build: ., depends_on: { fill: { condition: service_completed_successfully } } }`,
  );
  const failure = expect.stringMatching(/`broken` exited with status 1; its last lines:[^]*no-such-option/);
  expect(await inSandbox(app, 'redis-cli -h cache get key')).toMatchObject({
    status: 0,
    stdout: 'filled\n',
    stderr: failure,
  });
  expect((await app.run('services logs broken')).stdout).toContain('no-such-option');
  app.write('runner.toml', '[defaults]\npackages = ["redis"]\nservices = ["broken"]');
  expect(await inSandbox(app, 'echo ran')).toMatchObject({ status: 125, stdout: '', stderr: failure });
});

test('a service of runner.toml with `ports` and `data` is on localhost, and keeps its data', async () => {
  const service = '[services.kv]\npackages = ["redis"]\ncommand = "redis-server --dir /srv/kv --protected-mode no"';
  const port = await freePort();
  const app = application('', {
    settings: `services = ["kv"]\n${service}\nports = ["${port}:6379"]\ndata = ["/srv/kv"]`,
  });
  const visit = () => printed(inSandbox(app, `redis-cli -p ${port} incr visits`));
  expect([await visit(), await visit()]).toEqual(['1', '2']);
});
