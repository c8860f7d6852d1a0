import { expect, test } from 'vitest';
import { IgnoreRules } from '../../../../src/run/watch/ignore-rules';
import { project } from '../../../support/project';

function rules() {
  const app = project({ '.gitignore': '.*\n*~\ngen\nlib' });
  const ignoreRules = new IgnoreRules(app.root, app.root);
  ignoreRules.include([
    { inputs: ['src/**', '!src/**/*.md', 'gen', 'lib/*.txt'], outputs: ['src/formatted'] },
    { inputs: [], outputs: ['gen/made', 'out'] },
  ]);
  return {
    ignores: (name, kind = 'file') => ignoreRules.ignores(app.path(name), kind),
    roleOf: (name) => ignoreRules.roleOf(app.path(name)),
  };
}

test.each([
  ...['target', 'node_modules', '__pycache__', '.fledge', '.dot'].flatMap((name) => [
    [`src/${name}`, 'folder'],
    [`src/${name}/a`, 'file'],
  ]),
  ...['src/a~', 'src/.a.swp', 'src/.#a', 'gen/a', 'gen/made'].map((name) => [name, 'file']),
  ['lib', 'link'],
])('the input %s is watched', (name, kind) => {
  expect(rules().ignores(name, kind)).toBe(false);
});

test.each(['target/a', 'a~', 'src/target/a.md', 'src/.git/index', 'lib/a.md', 'out'])('%s is not', (name) => {
  expect(rules().ignores(name)).toBe(true);
});

test('an input is generated only if it is an output that is ignored', () => {
  const { roleOf } = rules();
  expect(['gen/made', 'gen/a', 'src/formatted', 'other'].map(roleOf)).toEqual([
    'generated',
    'input',
    'input',
    undefined,
  ]);
});
