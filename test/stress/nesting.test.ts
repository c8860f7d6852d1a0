import { expect, test } from 'vitest';
import { TomlDocument } from '../../src/formats/common/toml-document';
import { parseFledge } from '../../src/formats/fledge/parse';
import { BashScanner } from '../../src/formats/minimal/bash-scanner';
import { parseNickelRecord } from '../../src/formats/minimal/nickel';
import { parseSyntax } from '../../src/formats/tsk/parser';
import { PathPatterns } from '../../src/model/path-patterns';
import { calledTasks } from '../../src/model/task-calls';
import { TaskIndex } from '../../src/model/task-index';
import { collectProfiles } from '../../src/project/profiles';
import { jsonField, tomlFields } from '../../src/release/version-fields';
import { project } from '../support/project';

const MANY = 20_000;
const many = (text) => text.repeat(MANY);
const file = (text) => ({ name: 'file', text });
const scan = (script) => new BashScanner(script, '\0').contexts();

test.each(['$(', '( ', '"$(', '${a:-', '"${a:-', '${a[', '${a:', '$((', '$[', '[[ $(', '`$(', '$(cat <<E\n'])(
  'bash that nests %j is refused beyond the limit',
  (opener) => {
    expect(() => scan(`${many(opener)}\0`)).toThrow('more than 500 deep');
  },
);

test('bash may nest up to the limit, as often as it likes', () => {
  expect(scan(`${'"$('.repeat(500)}\0${')"'.repeat(500)}; `.repeat(3))).toHaveLength(3);
  expect(scan(`[[ ${'\0'.repeat(200_000)} -eq 1 ]]`)).toHaveLength(200_000);
});

test.each([
  ['TOML', 100, () => new TomlDocument(file(`a = ${many('[')}`))],
  ['a Nickel list', 50, () => parseNickelRecord(file(`{ a = ${many('[')}`))],
  ['a Nickel key', 50, () => parseNickelRecord(file(`{ ${many('a.')}a = "" }`))],
  ['a taskfile', 100, () => parseSyntax(file(`t {\n${many('if 1 {\n')}`))],
  ["a release's JSON", 100, () => jsonField(many('[{"a":'), ['version'])],
  ["a release's TOML", 100, () => tomlFields(`a = ${many('[')}${many(']')}`)],
  ['a brace', 100, () => new PathPatterns([`${many('{')}a..b${many('}')}`])],
  ['a group', 100, () => new PathPatterns([`${many('@(')}a${many(')')}`])],
])('deep nesting of %s is refused, with its limit of %i', (_, limit, read) => {
  expect(read).toThrow(`${limit} deep`);
});

test('a glob may repeat `**` at will, but a name with brackets has a limit', () => {
  const patterns = new PathPatterns([`${many('**/')}a`]);
  expect(['a', 'b/c/a', 'b'].map((path) => patterns.matches(path))).toEqual([true, true, false]);
  expect(() => new PathPatterns([many('[a]')])).toThrow('more than 4096 characters');
});

function calledThrough(link) {
  const chain = Array.from({ length: MANY }, (_, index) => `tasks.t${index} = ${link(`t${index + 1}`)}`);
  const { tasks } = parseFledge(file(['tasks.t = "fledge run t0"', ...chain, `tasks.t${MANY} = "true"`].join('\n')));
  return calledTasks(new TaskIndex(tasks), tasks[0]);
}

test('the deps of a called task may be chained at will, but calls have a limit', () => {
  expect(calledThrough((next) => `{ cmd = "true", deps = ["${next}"] }`)).toHaveLength(MANY + 1);
  expect(() => calledThrough((next) => `"fledge run ${next}"`)).toThrow('more than 100 deep');
});

test('profiles may be chained at will', () => {
  const app = project({ 'profiles/p9000/profile.ncl': '{}' });
  for (let index = 0; index < 9000; index++)
    app.write(`profiles/p${index}/profile.ncl`, `{ from_profile = "p${index + 1}" }`);
  expect(collectProfiles({ root: app.root, minimal: 'minimal.toml' }, []).get('p0')()).toHaveLength(9001);
});
