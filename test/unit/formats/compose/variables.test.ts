import { expect, test } from 'vitest';
import { readCompose } from '../../../../src/formats/compose/read';
import { inputsOf, placed, REFUSED, servicesOf, serviceWith } from '../../../support/compose';

const CALLER = { S: 's', T: 't' };
const override = (keys) => ({ 'compose.override.yml': `services: { db: { ${keys} } }` });

test.each([
  ['a value', 'user: $S', {}],
  ['a bare name', 'environment: [S]', {}],
  ['a null', 'environment: { S: }', {}],
  ['a test of whether it is set', 'user: ${S:+a}', {}],
  ['a default that counts', 'user: ${NO:-$S}', {}],
  ["a variable's name", 'environment: ["$S=a", s=b]', {}],
  ['a key that runner does not read', 'labels: [$S]', {}],
  ['.env, in two steps', 'user: $B', { '.env': 'A=$S\nB=$A\nC=$T' }],
  ['beating .env', 'user: $S', { '.env': 'S=$T' }],
  ['an env_file', 'env_file: e', { e: 'A=$S' }],
  ['a bare name in an env_file', 'env_file: e', { e: 'S' }],
  ['a replaced line that a later one used', 'env_file: e', { e: 'A=$S\nB=$A\nA=a' }],
  ["an env_file's path", 'env_file: $S', { s: '' }],
  ['the name of a base', 'extends: { file: b.yml, service: $S }', { 'b.yml': 'services: { s: {} }' }],
  ["the project's name", 'user: $COMPOSE_PROJECT_NAME', { 'compose.override.yml': 'name: $S' }],
  ['a secret', 'secrets: [a]', { 'compose.override.yml': 'secrets: { a: { environment: S }, b: { environment: T } }' }],
])("the caller's variable has a say through %s", (_, keys, files) => {
  const { callerVariables, problem } = serviceWith(keys, files, CALLER);
  expect([callerVariables, problem]).toEqual([['S'], undefined]);
});

test.each([
  ['is unset', 'user: ${NO:-a}${constructor:-b}', {}],
  ['is escaped', 'user: $$S', {}],
  ['is in a default that does not count', 'user: ${A:-$S}', { '.env': 'A=a' }],
  ['is in an extension or a build', 'x-a: $S\nbuild: { args: [S, A=$S] }', {}],
  ['is overridden', 'user: $S\nenvironment: [A=$S, T]', override('user: a, environment: { A: a, T: t }')],
  ['is reset', 'ports: [$S]', override('ports: !reset []')],
  ['is in a line that `environment` replaces', 'env_file: e\nenvironment: [A=a]', { e: 'A=$S' }],
  ['is in another service', 'user: a', { 'compose.override.yml': 'services: { web: { image: $S } }' }],
])('a variable has no say if it %s', (_, keys, files) => {
  const { callerVariables, problem } = serviceWith(keys, files, CALLER);
  expect([callerVariables, problem]).toEqual([[], undefined]);
});

test('a variable that chooses an included file has a say in its services alone', () => {
  const files = { 'compose.yaml': 'include: [$S]\nservices: { a: { image: a } }', s: 'services: { b: { image: b } }' };
  const { a, b } = servicesOf(files, CALLER);
  expect([a.callerVariables, b.callerVariables]).toEqual([[], ['S']]);
});

test('a .env that may not be read is a warning for the services that miss a variable', () => {
  const text = 'services: { a: { image: "${A:-a}" }, b: { image: $S } }';
  const { a, b } = servicesOf({ 'compose.yaml': text, '.env': REFUSED }, CALLER);
  expect([a.image.value, a.warnings.map(placed), b.warnings]).toEqual(['a', [expect.stringMatching(/hidden/)], []]);
});

test.each([
  'user: ${NO:?$S}',
  'ports: [$S]',
  'env_file: $S',
  'env_file: $S.hidden',
  'extends: $S',
  'depends_on: [$S]',
  'links: [$S]',
  'volumes: ["$S:/a"]',
  'secrets: [$S]',
  'environment: ["$S =a"]',
])("the problem of %s does not show the caller's variable", (keys) => {
  const { problem } = serviceWith(keys, { 'hunter2.hidden': REFUSED }, { S: 'hunter2' });
  expect(problem.message).not.toContain('hunter2');
});

test('COMPOSE_PROFILES comes from the caller, or else from .env', () => {
  const files = { 'compose.yaml': 'services: {}', '.env': 'COMPOSE_PROFILES=a, b' };
  expect(readCompose(inputsOf(files)).activeProfiles).toEqual(['a', 'b']);
  expect(readCompose(inputsOf(files, { COMPOSE_PROFILES: 'c' })).activeProfiles).toEqual(['c']);
});
