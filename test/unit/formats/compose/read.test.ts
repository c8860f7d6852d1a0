import { expect, test } from 'vitest';
import { readCompose } from '../../../../src/formats/compose/read';
import { faultOf, inputsOf, REFUSED, servicesOf } from '../../../support/compose';

const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join('\n');
const faultIn = (text, files) => faultOf(() => servicesOf({ 'compose.yaml': text, ...files }));

test('with no Compose file there is no project', () => expect(readCompose(inputsOf({}))).toBeUndefined());

test("one service's fault spares the others", () => {
  const { a, b, c } = servicesOf({ 'compose.yaml': 'services: { a: { image: "${NO:?}" }, b: 1, c: { image: c } }' });
  expect([a, b, c].map(({ problem }) => problem?.message)).toEqual([
    'services.a.image needs the variable NO',
    'services.b must be a map',
    undefined,
  ]);
});

test('a merged value keeps the place and the folder of its own file', () => {
  const { db } = servicesOf({
    'compose.yaml': 'services:\n  db:\n    extends: { file: sub/base.yml, service: base }\n    volumes: [./a:/a]',
    'sub/base.yml': '\nservices:\n  base:\n    image: a\n    volumes: [./b:/b]',
  });
  expect(db.volumes.map(({ value, origin }) => [value.source, origin.locate().file, origin.locate().line])).toEqual([
    ['/repo/app/sub/b', 'sub/base.yml', 5],
    ['/repo/app/a', 'compose.yaml', 4],
  ]);
  expect(db.origin.locate()).toMatchObject({ file: 'compose.yaml', line: 2 });
});

test('volumes have the keys that they set', () => {
  const text = 'volumes: { a: , b: { external: false }, c: { external: true, driver_opts: { o: bind }, x-a: 1 } }';
  const { volumes } = readCompose(inputsOf({ 'compose.yaml': text }));
  expect([...volumes].map(([name, keys]) => [name, ...keys.map(({ value }) => value)])).toEqual([
    ['a'],
    ['b'],
    ['c', 'external', 'driver_opts'],
  ]);
});

test.each([
  ['UTF-8 with a mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['UTF-16', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le')],
  ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
])('files in %s are read', (_, save) => {
  const files = { 'compose.yaml': save('services:\n  db:\n    image: $A$B\n'), '.env': save('A=é\nB="b"\n') };
  expect(servicesOf(files).db.image.value).toBe('éb');
});

test.each([
  ['services:\n  a: [b\n  c: d', /^compose.yaml:3: compose.yaml is not valid YAML/],
  ['services:\n  a: {}\n  a: {}', /^compose.yaml:3: services.a is there twice/],
  ['\nservice: {}', /^compose.yaml:2: service is not a key that Compose has/],
  ['- a', /^compose.yaml:1: compose.yaml must be a map/],
  ['x-a: &a [*a]', /^compose.yaml:1: x-a uses \*a, but no such anchor ends before it/],
  ['include:\n  - oci://127.0.0.1/a', /^compose.yaml:2: include names a remote file/],
  ['include:\n  - git@127.0.0.1:a.git', /^compose.yaml:2: include names a remote file/],
  ['include: [hidden]', /^compose.yaml:1: .*hidden is hidden/],
  ['include: [none]', /^compose.yaml:1: .*none`, which does not exist/],
  ['include: [loop]', /^loop:1: include leads back to itself/],
])('%j cannot be read', (text, fault) => {
  expect(faultIn(text, { hidden: REFUSED, loop: 'include: [compose.yaml]' })).toMatch(fault);
});

const doublingIncludes = Object.fromEntries(
  Array.from({ length: 31 }, (_, n) => [n, n < 30 ? `include: [./${n + 1}, ./${n + 1}]` : '']),
);

test.each([
  ['aliases', `x-0: &a0 [a]\n${lines(40, (n) => `x-${n + 1}: &a${n + 1} [*a${n}, *a${n}]`)}`, {}, '100000 values'],
  ['includes', 'include: [./0]', doublingIncludes, '500 documents'],
  ['variables', '', { '.env': `A=a\n${lines(60, () => 'A=$A$A')}` }, '1000000 characters'],
  [
    'uses of a long text',
    `x-a: &a ${'a'.repeat(99_999)}\nservices: { a: { command: [${'*a,'.repeat(99)}] } }`,
    {},
    '5000000 characters',
  ],
  ['port ranges', `services:\n${lines(200, (n) => `  s${n}: { ports: [1-1000] }`)}`, {}, '100000 values'],
  ['services', `services:\n${lines(501, (n) => `  s${n}: {}`)}`, {}, '500 services'],
  ['brackets', `x-a: ${'['.repeat(60)}${']'.repeat(60)}`, {}, '50 deep'],
  ['lines of .env', '', { '.env': '\n'.repeat(1_000_001) }, '1000000 characters'],
  ['comments', '#'.repeat(500_001), {}, '500000 characters'],
])('too many %s are refused, with a place and the limit', (_, text, files, limit) => {
  expect(faultIn(text, files)).toMatch(new RegExp(`^[\\w.]+:\\d+: .*more than ${limit}`));
});

test('a long chain of `extends` is refused', () => {
  const text = `services:\n  s60: { image: a }\n${lines(60, (n) => `  s${n}: { extends: s${n + 1} }`)}`;
  const { s0, s59 } = servicesOf({ 'compose.yaml': text });
  expect([s0.problem.message, s59.problem]).toEqual([expect.stringContaining('more than 50 services'), undefined]);
});
