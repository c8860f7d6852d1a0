import { expect, test } from 'vitest';
import { parseDotenv, parseRawDotenv } from '../../../../src/formats/common/dotenv';
import { faultOf } from '../../../support/compose';

const templates = (text, parse = parseDotenv) =>
  Object.fromEntries(parse({ name: '.env', text }).map(({ name, template }) => [name, template]));

test.each([
  ['A=b c  # note', 'b c'],
  ['A=b#c', 'b#c'],
  ['  export  A = b', 'b'],
  ['A: b=c', 'b=c'],
  ['A=', ''],
  ['A', undefined],
  ["A=it's $B\\n", "it's $B\\n"],
  ['A="b\\n\\"\\$B $B \\q #c" # note', 'b\n"$$B $B \\q #c'],
  ["A='$B\\n\\'\"'", '$$B\\n\'"'],
  ['A="b\nc"', 'b\nc'],
])('%j has the template %j', (line, template) => {
  expect(templates(`# first\n\n${line}\nZ=z`)).toStrictEqual({ A: template, Z: 'z' });
});

test('the raw format has no quotes, comments after a value, or variables', () => {
  expect(templates('# note\nA="$B" #c\nC\nD=\n', parseRawDotenv)).toStrictEqual({ A: '"$$B" #c', C: undefined, D: '' });
});

test.each([
  ['A="b\nc"\nD E=f', '.env:3: this line of .env is not of the form NAME=value'],
  ['A=b\nC="d\nE=f', '.env:2: the value of C has a " that is never closed'],
])('%j is refused', (text, fault) => expect(faultOf(() => templates(text))).toBe(fault));

test.each(['A="hunter2', 'hunter2 hunter2'])('the error for %j does not show a value', (text) => {
  expect(() => templates(text)).toThrow(
    expect.objectContaining({ location: expect.objectContaining({ text: expect.not.stringContaining('hunter2') }) }),
  );
});
