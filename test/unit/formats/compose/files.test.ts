import { expect, test } from 'vitest';
import { COMPOSE_FILE_NAMES, findComposeFiles, looksLikeComposeFile } from '../../../../src/formats/compose/files';
import { inputsOf, REFUSED } from '../../../support/compose';

const empty = (...names) => Object.fromEntries(names.map((name) => [name, '']));
const found = (...args) => findComposeFiles(inputsOf(...args));

test('the first default name wins, with the override beside it', () => {
  const files = empty(...COMPOSE_FILE_NAMES, 'docker-compose.override.yml', '../compose.override.yml');
  expect(found(files)).toEqual(['/repo/app/compose.yaml', '/repo/app/docker-compose.override.yml']);
});

test('the search goes up to the top, and no further', () => {
  expect(found(empty('../docker-compose.yml'))).toEqual(['/repo/docker-compose.yml']);
  expect(found(empty('/compose.yaml', 'compose.override.yml'))).toEqual([]);
});

test("named files beat the caller's COMPOSE_FILE, which beats that of .env, which beats the search", () => {
  const files = { ...empty('compose.yaml'), '.env': 'COMPOSE_PATH_SEPARATOR=,\nB=b\nCOMPOSE_FILE=a.yml,$B.yml' };
  expect(found(files)).toEqual(['/repo/app/a.yml', '/repo/app/b.yml']);
  expect(found(files, { COMPOSE_FILE: 'c.yml' })).toEqual(['/repo/app/c.yml']);
  expect(found(files, { COMPOSE_FILE: 'c.yml' }, { files: ['/repo/d.yml'] })).toEqual(['/repo/d.yml']);
});

test(".env cannot choose the files by the caller's other variables", () => {
  expect(() => found({ '.env': 'COMPOSE_FILE=$S.yml' }, { S: 's' })).toThrow('depends on your variable S');
});

test.each(['not a .env file', REFUSED])('a .env that cannot be read does not disturb the search', (content) => {
  expect(found({ '.env': content })).toEqual([]);
});

test('Compose files under other names are recognised', () => {
  const names = ['docker-compose.dev.yml', 'compose-test.yaml', 'db.compose.yml', 'dev-docker-compose.yml'];
  const others = ['composer.yml', 'decompose.yaml', 'compose.json', 'docker-compose.yml.bak'];
  expect([...names, ...others].filter(looksLikeComposeFile)).toEqual(names);
});
