// Compares the reader with the real `docker compose config`, which needs no engine.

import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { ourReading, realReading } from '../support/compose-oracle';
import { project } from '../support/project';

const top = mkdtempSync(join(tmpdir(), 'runner-test-'));
const program = join(top, 'compose/bin/docker-compose');
const CALLER = { MINE: 'from the caller', EMPTY: '' };

beforeAll(() => {
  const options = ['--yes', '--quiet', '--override-channels', '--channel', 'conda-forge'];
  execFileSync('micromamba', ['create', ...options, '--prefix', join(top, 'compose'), 'docker-compose=5']);
});
afterAll(() => rmSync(top, { recursive: true, force: true }));

const DOTENV = String.raw`
# a comment
PLAIN=a b  # a note
export SPACED = b#c
COLON: c
MINE=from the file
DOUBLE="a\n\"$PLAIN\" \$MINE $MINE # kept"
SINGLE='$PLAIN \n \' "'
LINES="one
two"
COMMENT= # counts
JSON={"a": "b"}
EMPTY
UNSET
`;

const BASE = `
services:
  db:
    image: postgres
    command: postgres -c a=b
    entrypoint: [a]
    user: a
    environment: [A=1, B=2, C=3]
    ports: ["5432:5432", "80"]
    volumes: ["./a:/a", "./b:/b"]
    depends_on: { cache: { condition: service_healthy, required: false } }
    healthcheck: { test: [CMD, a], retries: 2 }
    profiles: [a]
  cache: { image: redis, ports: ["6379"], environment: { A: 1, B: 2 }, volumes: [/a] }
  gone: { image: a }
`;

const PROJECTS = {
  variables: {
    '.env': DOTENV,
    'raw.env': 'RAW="$MINE" # kept\nMINE\n',
    'later.env': 'COLON=later $COLON\nSEEN=$OWN\n',
    'compose.yaml': `
name: My_App
services:
  files:
    image: a
    env_file: [.env, later.env, { path: none, required: false }, { path: raw.env, format: raw }]
    environment: [OWN=own, PLAIN=wins, SPACED, "\${UNSET:-NAME}=b=c", "SEEN2=$SEEN"]
  forms:
    image: a
    privileged: \${UNSET:-true}
    environment:
      A: $MINE \${PLAIN} $$PLAIN $ $1 $COMPOSE_PROJECT_NAME
      B: \${EMPTY:-a}|\${EMPTY-a}|\${EMPTY:+a}|\${EMPTY+a}|\${UNSET:-\${UNSET-$COLON}}|\${MINE:?}
      MINE:
      UNSET:
      $PLAIN: a key is plain text`,
  },
  yaml: {
    'docker-compose.yml': `
version: "3.8"
x-a: &a { image: a, user: a, environment: { A: a } }
x-b: &b { image: b, working_dir: /b }
services:
  merged:
    user: own
    <<: [*a, *b]
    environment: { B: b }
  scalars:
    image: "a"#touching
    environment: { A: 010, B: 1.10, C: 0x1F, D: 1_000, E: yes, F: True, G: 1e3, H: 1234567.5, I: 08, J: !!str 010 }
    ports: [22:22]
    command: [
    "not", "in
  dented"
    ]
---
services: { merged: { shm_size: 1.5gb } }`,
  },
  commands: {
    'compose.yml': String.raw`
services:
  quotes: { image: a, command: "a 'b c' \"d\\\"e\" f\\ g '' #h \\n", entrypoint: "" }
  operator: { image: a, command: a 2>&1 && b, healthcheck: { test: a || b } }
  substitution: { image: a, command: a $$(b c) d, healthcheck: { test: [CMD-SHELL, a], disable: true } }
  folded:
    image: a
    command: >
      sh -c "a &&
        b"
    healthcheck: { test: [NONE] }`,
  },
  'ports, mounts and dependencies': {
    'docker-compose.yaml': `
services:
  db:
    build: .
    ports: [80, "81:82", "127.0.0.1::83", "[::1]:84-85:86-87/UDP", "90-99:88", { target: 89, published: "89" }]
    volumes:
      - data:/a/
      - ./b:/b:ro,z
      - ~/c:/c
      - ..:/d:cached
      - /e
      - { type: bind, source: f, target: /f, read_only: true }
      - { type: tmpfs, target: /g }
    tmpfs: /h:size=1m
    secrets: [a, { source: a, target: b }]
    configs: [c, { source: c, target: /etc/c }]
  linked: { image: a, links: ["db:sql"] }
  sharing: { image: a, network_mode: "service:db", volumes_from: ["linked:ro"] }
volumes: { data: }
secrets: { a: { file: a.txt } }
configs: { c: { content: c } }`,
  },
  override: {
    'compose.yaml': BASE,
    'compose.override.yml': `
services:
  db:
    command: [other]
    entrypoint:
    environment: { A: , B: two, D: 4 }
    ports: ["5432:5432", "5433:5432"]
    volumes: ["./c:/a:ro"]
    depends_on: [cache]
    healthcheck: { test: b }
    profiles: [a, b]
  cache: { ports: !override ["6380"], environment: { A: !reset null }, volumes: !reset [] }
  gone: !reset`,
  },
  extends: {
    'compose.yaml': `
services:
  a: { extends: { file: sub/base.yml, service: db }, environment: { A: own }, ports: !override [] }
  b: { extends: a, volumes: ["./own:/b"] }
  c: { extends: { file: sub/base.yml, service: deep } }
  cache: { image: a }`,
    'sub/base.yml': `${BASE}  deep: { extends: { file: deep/base.yml, service: deep } }`,
    'sub/deep/base.yml': 'services: { deep: { image: a, env_file: e, volumes: [".:/here"] } }',
    'sub/deep/e': 'A=deep',
  },
  include: {
    '.env': 'A=outer',
    'compose.yaml': `
include: [sub/a.yml, { path: [sub/b.yml, sub/c.yml], project_directory: other, env_file: b.env }]
services: { a: { user: outer } }`,
    'b.env': 'B=named',
    'other/.env': 'B=unread',
    'sub/.env': 'A=inner\nB=inner',
    'sub/a.yml': 'services: { a: { image: $A-$B, environment: [B], volumes: ["./a:/a"] } }',
    'sub/b.yml': 'services: { b: { image: $B, volumes: ["./b:/b"] } }',
    'sub/c.yml': 'services: { b: { user: c } }',
  },
  COMPOSE_FILE: {
    '.env': 'COMPOSE_FILE=sub/a.yml:b.yml\nA=here',
    'compose.yaml': BASE,
    'sub/.env': 'A=there\nB=there',
    'sub/a.yml': 'services: { a: { image: $A-$B } }',
    'b.yml': 'services: { a: { volumes: ["./b:/b"] } }',
  },
  'a file above': {
    '.env': 'A=here',
    '../.env': 'A=above\nB=$A',
    '../compose.yml': 'services: { a: { image: $A-$B } }',
  },
};

test.each(Object.entries(PROJECTS))('%s: the reading is that of Compose', (_, files) => {
  const { root } = project(files);
  expect(ourReading(root, CALLER)).toEqual(realReading(program, root, CALLER));
});

test.each([
  'enviroment: {}',
  'user: ${UNSET:?}',
  'user: ${A/b/c}',
  'env_file: none',
  'ports: ["1-3:1-2"]',
  'volumes: ["undeclared:/a"]',
  'depends_on: [a]',
  'command: a (b)',
  'healthcheck: { test: [a] }',
])('both refuse %s', (keys) => {
  const { root } = project({ 'compose.yaml': `services:\n  a:\n    image: a\n    ${keys}` });
  expect(() => realReading(program, root)).toThrow('Command failed');
  expect(() => ourReading(root)).toThrow(expect.objectContaining({ location: expect.anything() }));
});
