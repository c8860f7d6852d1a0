import { expect, test } from 'vitest';
import { placed, REFUSED, servicesOf, serviceWith } from '../../../support/compose';

const values = (list) => list.map(({ value }) => value);

test('ports have their ranges spelt out, and each mapping once', () => {
  const { ports, expose } = serviceWith(`ports: [80, "[::1]:90-91:92-93/udp", "70-79:71", { target: 80 }]
expose: [1-2, "3/udp", "4:5"]`);
  expect(values(ports)).toEqual([
    { target: 80, protocol: 'tcp' },
    { hostIp: '::1', published: 90, target: 92, protocol: 'udp' },
    { hostIp: '::1', published: 91, target: 93, protocol: 'udp' },
    { published: 70, target: 71, protocol: 'tcp' },
  ]);
  expect(expose).toEqual([1, 2, 5]);
});

test('mounts have absolute sources, and keep all that they ask for', () => {
  const { volumes } = serviceWith(`volumes:
  - data:/a/
  - ~/.ssh:/b:ro,z
  - /c
  - { type: bind, source: ../x, target: /d, bind: { propagation: rshared, create_host_path: true } }
  - { type: volume, source: data, target: /e, read_only: true, volume: { subpath: s, nocopy: false } }
tmpfs: /f:size=1m`);
  expect(values(volumes)).toEqual([
    { type: 'volume', source: 'data', target: '/a', readOnly: false, options: [] },
    { type: 'bind', source: '/home/me/.ssh', target: '/b', readOnly: true, options: ['z'] },
    { type: 'volume', target: '/c', readOnly: false, options: [] },
    { type: 'bind', source: '/repo/x', target: '/d', readOnly: false, options: ['rshared'] },
    { type: 'volume', source: 'data', target: '/e', readOnly: true, options: ['subpath'] },
    { type: 'tmpfs', target: '/f', readOnly: false, options: ['size=1m'] },
  ]);
  expect(volumes[1].origin.locate().line).toBe(6);
});

test('secrets and configs become files', () => {
  const text = `services: { db: { image: a, secrets: [a, { source: b, target: c }, d], configs: [e] } }
secrets: { a: { file: a.txt }, b: { environment: B }, d: { external: true } }
configs: { e: { content: "b is $B" } }`;
  expect(values(servicesOf({ 'compose.yaml': text }, { B: 'b' }).db.files)).toEqual([
    { target: '/run/secrets/a', path: '/repo/app/a.txt' },
    { target: '/run/secrets/c', content: 'b' },
    { target: '/run/secrets/d' },
    { target: '/e', content: 'b is b' },
  ]);
});

test('durations, sizes and switches are read after interpolation', () => {
  const service = serviceWith(`healthcheck: { test: ready, interval: 1m30s, timeout: 500ms, retries: "\${N:-5}" }
shm_size: 1gb
stop_grace_period: 1h
privileged: \${NO:-true}
cap_add: ["\${NO:-ALL}"]
x-note: 1`);
  expect(service).toMatchObject({
    healthcheck: { test: ['/bin/sh', '-c', 'ready'], intervalSeconds: 90, timeoutSeconds: 0.5, retries: 5 },
    sharedMemoryBytes: 2 ** 30,
    stopSeconds: 3600,
  });
  expect([...service.otherKeys].map(([key, { value }]) => [key, value])).toEqual([
    ['privileged', true],
    ['cap_add', ['ALL']],
  ]);
});

test('a service has the names that it and others give it', () => {
  const { db, web } = servicesOf({
    'compose.yaml': `services:
  db: { image: a, container_name: one, hostname: db, networks: { default: { aliases: [two] } } }
  web: { image: a, links: ["db:three"] }`,
  });
  expect([db.aliases, [...web.dependsOn.keys()]]).toEqual([['one', 'two', 'three'], ['db']]);
});

test.each([
  ['command: a && b', 'compose.yaml:4: services.db.command ends at its `&`, as no shell reads it'],
  ['environment: { A: 010 }', 'compose.yaml:4: services.db.environment.A is a number to YAML, so 010 becomes 8'],
  ['user: $NO', 'compose.yaml:4: the variable NO is not set, and counts as empty'],
  ['env_file: e', 'e:2: the comment counts as part of the value of A'],
  ['command: a\u00A0b', 'compose.yaml:4: services.db.command has a no-break space, which does not separate words'],
])('%s is read as Compose does, with a warning', (keys, warning) => {
  expect(serviceWith(keys, { e: '\nA= # note' }).warnings.map(placed)).toEqual([warning]);
});

test.each([
  ['enviroment: {}', 'compose.yaml:4: services.db.enviroment is not a key that Compose has'],
  ['env_file: none', 'compose.yaml:4: services.db.env_file names `/repo/app/none`, which does not exist'],
  ['env_file: [{ path: hidden, required: false }]', 'compose.yaml:4: /repo/app/hidden is hidden'],
  ['env_file: bad', 'bad:2: this line of bad is not of the form NAME=value'],
  ['extends: { file: hidden, service: a }', 'compose.yaml:4: /repo/app/hidden is hidden'],
  ['extends: { file: "https://127.0.0.1/a.yml", service: a }', 'names a remote file'],
  ['extends: db', 'compose.yaml:4: services.db.extends leads back to itself'],
  ['extends: none', 'names the service `none`, which is not in that file'],
  ['environment:\n  A: ${NO:?}', 'compose.yaml:5: services.db.environment.A needs the variable NO'],
  ['environment:\n  - A: b', 'compose.yaml:5: services.db.environment must have items of the form NAME=value'],
  ['ports: ["80: 80"]', 'has ` 80` in place of a port'],
  ['ports: ["localhost:80:80"]', 'has `localhost` in place of an IP address'],
  ['ports: ["1-3:1-2"]', 'has ranges of different lengths'],
  ['ports: ["1-65535"]', 'has more than 1000 ports'],
  ['volumes: ["other:/a"]', 'uses the volume `other`, which is not under `volumes`'],
  ['secrets: [a]', 'uses `a`, which is not under `secrets`'],
  ['depends_on: [none]', 'names `none`, which is not a service'],
  ['depends_on: [db]', 'compose.yaml:2: services wait for each other: db → db'],
  ['healthcheck: { test: [a] }', 'must start with CMD, CMD-SHELL or NONE'],
  ['healthcheck: { interval: 10 }', 'must be a duration'],
  ['command: a "b', 'lacks a closing "'],
])('%j is the problem of its service, whose other keys are still read', (keys, problem) => {
  const service = serviceWith(`${keys}\nprofiles: [a]`, { hidden: REFUSED, bad: 'A=b\nc d' });
  expect([placed(service.problem), service.profiles]).toEqual([expect.stringContaining(problem), ['a']]);
});
