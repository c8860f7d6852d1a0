import { expect, test } from 'vitest';
import { interpolate } from '../../../../src/formats/common/interpolation';

function expand(template) {
  const [asked, unset] = [[], []];
  const text = interpolate(template, {
    valueOf: (name) => (asked.push(name), { A: 'a', EMPTY: '', DOLLAR: '$A' }[name]),
    unset: (name) => unset.push(name),
    fail(problem) {
      throw new Error(problem);
    },
  });
  return { text, asked, unset };
}

test.each([
  ['$A-${A}b $$A $ $1 $(x)', 'a-ab $A $ $1 $(x)'],
  ['${EMPTY:-d}|${EMPTY-d}|${NO-d}', 'd||d'],
  ['${EMPTY:+o}|${EMPTY+o}|${NO+o}|${A:+o}', '|o||o'],
  ['${EMPTY?}${A:?}', 'a'],
  ['${NO:-${NO:-${A}}}!${NO:-{"a": 1}}', 'a!{"a": 1}'],
  ['$DOLLAR', '$A'],
])('%s gives %s', (template, text) => expect(expand(template).text).toBe(text));

test('a branch that does not count is not looked at', () => {
  expect(expand('${A:-$B}${NO:+$C}$D')).toEqual({ text: 'a', asked: ['A', 'NO', 'D'], unset: ['D'] });
});

test.each([
  ['${EMPTY:?set it, $A}', 'needs the variable EMPTY: set it, $A'],
  ['${A', 'not of the form'],
  ['${A/b/c}', 'not of the form'],
  ['${NO:-a', 'not of the form'],
  ['${NO:-'.repeat(40) + '}'.repeat(40), 'more than 32 deep'],
])('%s is refused', (template, problem) => expect(() => expand(template)).toThrow(problem));
