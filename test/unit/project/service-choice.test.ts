import { symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { resolveEnvironment } from '../../../src/project/layering';
import { loadProject } from '../../../src/project/load';
import { scopeOf } from '../../../src/project/run-scope';
import { settingsFromFlags } from '../../../src/settings/flags';
import { CALLER } from '../../support/environments';
import { initGit } from '../../support/git';
import { project } from '../../support/project';

const DATABASES = 'services:\n  db: { image: "postgres:17" }\n  cache: { image: redis }\n';

/** The environment of a script of a Node project that has a Compose file. */
function planned(
  compose,
  { task = 'dev', settings = '', flags = {}, variables = {}, allows = undefined, files = {}, prepare = Boolean } = {},
) {
  const app = project({
    'package.json': JSON.stringify({ scripts: { [task]: 'node .' } }),
    ...(compose && { 'compose.yaml': compose }),
    ...(settings && { 'runner.toml': `[defaults]\n${settings}` }),
    ...files,
  });
  prepare(app);
  const loaded = loadProject(app.root);
  const found = loaded.tasks.find(task);
  const layer = settingsFromFlags({ sandbox: !flags.host, ...flags });
  return resolveEnvironment(loaded, found, layer, { ...CALLER, variables }, scopeOf(loaded, [found], allows));
}
const namesIn = ({ services }) => services.map(({ value }) => value.name);
const said = ({ remarks }) => remarks.map(({ message }) => message).join('\n');
const withDb = (keys, options = {}) => planned(`services:\n  db:\n    image: postgres\n    ${keys}`, options);

describe('which tasks get the services', () => {
  test.each(['dev', 'test', 'db:migrate', 'test:e2e', 'build:test', 'build-and-serve', 'rebuild-index', 'check'])(
    '%s does',
    (task) => expect(namesIn(planned(DATABASES, { task }))).toEqual(['db', 'cache']),
  );

  test.each([
    'build',
    'build:prod',
    'lint:fix',
    'format',
    'fmt',
    'typecheck',
    'type-check',
    'check:types',
    'test:lint',
    'buildAll',
  ])('%s does only with --services', (task) =>
    expect([{}, { services: true }].map((flags) => namesIn(planned(DATABASES, { task, flags })))).toEqual([
      [],
      ['db', 'cache'],
    ]),
  );

  test.each([
    [{ flags: { host: true } }],
    [{ flags: { 'no-services': true }, settings: 'services = ["db"]' }],
    ...[
      'compose = false',
      'services = []',
      'host_ports = [5432]',
      'network = "host"',
      'image = "node"',
      'packages = []',
    ].map((settings) => [{ settings }]),
  ])('none does with %j', (options) => expect(namesIn(planned(DATABASES, options))).toEqual([]));

  test('a lock that must be obeyed has to have their images', () => {
    const locking = (...bases) => ({
      'runner.lock': `version = 2\ndetection = 2\n${bases.map((base) => `[[environment]]\nbase = "${base}"\n`).join('')}`,
    });
    const namesWith = (files, flags) => namesIn(planned(DATABASES, { files, flags }));
    expect([
      namesWith(locking('redis'), { locked: true }),
      namesWith(locking('redis'), { isolated: true }),
      namesWith(locking('redis'), {}),
      namesWith(locking('redis', 'postgres:17'), { locked: true }),
    ]).toEqual([[], [], ['db', 'cache'], ['db', 'cache']]);
  });
});

describe('which services back the application', () => {
  const STACK = `services:
  db: { image: postgres }
  api: { build: ., image: api, depends_on: [db] }
  proxy: { image: nginx, depends_on: [api] }
  tunnel: { image: tunnel, depends_on: [proxy] }
  mounted: { image: node, volumes: [".:/app"] }
  front: { image: node, working_dir: /app, volumes: ["./front:/app"] }
  admin: { image: adminer, depends_on: { db: { condition: service_started }, api: { condition: service_started, required: false } } }
  mail: { image: mailpit, profiles: [mail] }`;
  const files = { 'front/package.json': '{}' };

  test('the rest are left out, each with a reason', () => {
    const environment = planned(STACK, { files });
    expect(namesIn(environment)).toEqual(['db', 'admin']);
    expect(
      Object.fromEntries([...environment.composeNotes.leftOut].map(([name, { message }]) => [name, message])),
    ).toEqual({
      api: 'it is built from the project',
      mounted: 'it mounts the project',
      front: "it runs one of the project's folders",
      proxy: 'it waits on `api`, which is left out',
      tunnel: 'it waits on `proxy`, which is left out',
    });
  });

  test('a profile has to be active, unless the service is named; a named one brings what it depends on', () => {
    expect(namesIn(planned(STACK, { files, variables: { COMPOSE_PROFILES: 'mail' } }))).toEqual([
      'db',
      'admin',
      'mail',
    ]);
    expect(namesIn(planned(STACK, { files, settings: 'services = ["mail", "admin"]' }))).toEqual([
      'mail',
      'admin',
      'db',
    ]);
    expect(() => planned(STACK, { files, settings: 'services = ["proxy"]' })).toThrow(
      '`proxy` cannot start: it waits on `api`',
    );
  });
});

describe('grants', () => {
  const subjects = (grants) => grants.map(({ subject, isUnasked }) => `${subject}${isUnasked ? ' (unasked)' : ''}`);

  test('each image is one, which --trust covers only where the project or the user asks for services', () => {
    const none = () => false;
    expect(subjects(planned(DATABASES, { allows: none }).withheld)).toEqual([
      'postgres:17 (unasked)',
      'redis (unasked)',
    ]);
    for (const options of [{ settings: 'compose = true' }, { flags: { services: true } }])
      expect(subjects(planned(DATABASES, { ...options, allows: none }).withheld)).toEqual(['postgres:17', 'redis']);
    expect(subjects(planned(DATABASES, { settings: 'services = ["db"]', allows: none }).serviceGrants)).toEqual([
      'postgres:17',
    ]);
  });

  test("the user's variables are seen only if granted, and the application's are not asked for", () => {
    const compose =
      'services:\n  db: { image: postgres, env_file: db.env, environment: [BARE, "A=${A:-unset}"] }\n  web: { build: ., environment: [AWS] }';
    const options = {
      variables: { A: 'a', BARE: 'b', C: 'c', AWS: 'key' },
      files: { 'db.env': 'FROM_FILE=${C:-unset}' },
    };
    const valuesOf = ({ services }) =>
      [...services[0].value.variables].map(([name, { value }]) => `${name}=${value}`).sort();
    const refused = planned(compose, { ...options, allows: ({ kind }) => kind === 'service' });
    expect([valuesOf(refused), refused.withheld.map(({ subject }) => subject).sort()]).toEqual([
      ['A=unset', 'FROM_FILE=unset'],
      ['A', 'BARE', 'C'],
    ]);
    expect(valuesOf(planned(compose, options))).toEqual(['A=a', 'BARE=b', 'FROM_FILE=c']);
  });

  test('a variable that is not granted is in no question and no warning', () => {
    const compose = 'services:\n  db: { image: $TOKEN }\n  other: { image: "no image $TOKEN" }';
    const { withheld, remarks } = planned(compose, { variables: { TOKEN: 'hunter2' }, allows: () => false });
    expect(withheld).toMatchObject([{ subject: 'TOKEN' }]);
    expect(JSON.stringify(remarks)).toContain('not an image name');
    expect(JSON.stringify(remarks)).not.toContain('hunter2');
  });

  test('a Compose file above a project that does not hold its repository needs that folder too', () => {
    const app = project({ 'compose.yaml': DATABASES, 'api/package.json': '{}', 'api/runner.toml': '' });
    initGit(app);
    const loaded = loadProject(app.path('api'));
    const { services, withheld } = resolveEnvironment(
      loaded,
      undefined,
      {},
      CALLER,
      scopeOf(loaded, [], ({ kind }) => kind === 'service'),
    );
    expect([services, withheld]).toMatchObject([[], [{ kind: 'read', subject: app.root }, { kind: 'read' }]]);
  });
});

describe("a stranger's file", () => {
  const files = {
    '../outside/vars.env': 'STOLEN=1',
    '../outside/base.yaml': 'services: { base: { image: x, environment: [STOLEN=1] } }',
    'keys.env': 'STOLEN=1',
  };
  const options = {
    files,
    settings: 'hide = ["keys.env"]',
    prepare: (app) =>
      [
        ['../outside', 'out'],
        ['keys.env', 'alias.env'],
      ].forEach(([target, name]) => symlinkSync(target, app.path(name))),
  };

  test.each([
    ['env_file: ../outside/vars.env', 'outside the project'],
    ['env_file: out/vars.env', 'outside the project'],
    ['env_file: keys.env', 'hidden'],
    ['env_file: alias.env', 'hidden'],
    ['extends: { file: out/base.yaml, service: base }', 'outside the project'],
    ['restart: always\ninclude: [out/base.yaml]', 'outside the project'],
    ['volumes: ["/var/run/docker.sock:/var/run/docker.sock"]', 'outside the project'],
    ['volumes: ["${UP:-..}/outside:/o"]', 'outside the project'],
    ['volumes: ["./alias.env:/o"]', 'hidden'],
    ['secrets: [s]\nsecrets: { s: { file: out/vars.env } }', 'outside the project'],
  ])('gets nothing by %s', (keys, reason) => {
    const environment = withDb(keys, options);
    expect(said(environment)).toContain(reason);
    expect(
      environment.services.flatMap(({ value }) => [...value.variables, ...value.compose.files, ...value.data]),
    ).toEqual([]);
  });

  test('a hidden .env is not read', () => {
    const environment = withDb('environment: ["A=${A:-unset}"]', {
      files: { '.env': 'A=secret' },
      settings: 'hide = [".env"]',
    });
    expect(environment.services[0].value.variables.get('A').value).toBe('unset');
  });

  test.each([
    'privileged: true',
    'devices: [/dev/sda]',
    'network_mode: host',
    'ipc: host',
    'use_api_socket: true',
    'deploy: { resources: { reservations: { devices: [{ capabilities: [gpu] }] } } }',
  ])('%s is left out, with a warning', (keys) =>
    expect(said(withDb(keys))).toBe(`the service \`db\` runs without \`${keys.split(':')[0]}\``),
  );

  test('keys that change little cost no warning', () =>
    expect(said(withDb('restart: always\n    privileged: false'))).toBe(''));

  test('one that cannot be read gives its line, and stops only a task that names a service', () => {
    const broken = 'services:\n  db:\n    imag: postgres';
    // `validate --strict` fails by a warning, and not by a remark.
    expect([planned(broken).warnings, planned(broken, { settings: 'compose = true' }).warnings]).toMatchObject([
      [],
      [{}],
    ]);
    expect(planned(broken).remarks).toMatchObject([
      { message: expect.stringContaining('imag'), location: { file: 'compose.yaml', line: 3 } },
    ]);
    expect(() => planned(broken, { settings: 'services = ["db"]' })).toThrow('imag');
  });
});

test('files of other names are pointed out, and `compose` chooses them', () => {
  const files = { 'docker/compose.dev.yml': DATABASES };
  expect(planned('', { files }).composeNotes.otherFiles).toEqual(['docker/compose.dev.yml']);
  expect(namesIn(planned('', { files, settings: 'compose = "docker/compose.dev.yml"' }))).toEqual(['db', 'cache']);
});

test("a folder's task gets the folder's Compose file", () => {
  const files = { 'types/package.json': '{ "scripts": { "test": "node ." } }', 'types/compose.yaml': DATABASES };
  expect(
    namesIn(planned('', { files, task: 'types/test', prepare: (app) => app.write('package.json', '{}') })),
  ).toEqual(['db', 'cache']);
});
