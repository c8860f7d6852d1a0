import { expect, test } from 'vitest';
import { parseWhen, unlikelyTest } from '../../../../src/formats/fledge/when';

test('a condition is a list of tests, whose values may have an equals sign', () => {
  expect(parseWhen('A, !B=x=y,').tests).toEqual([
    { name: 'A', negated: false },
    { name: 'B', equals: 'x=y', negated: true },
  ]);
});

test("a shell's way to write a test is noticed", () => {
  expect(['A!=b', '$A', 'A && B', '!A=b'].map((text) => unlikelyTest(parseWhen(text))?.name)).toEqual([
    'A!',
    '$A',
    'A && B',
    undefined,
  ]);
});
