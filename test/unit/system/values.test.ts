import { expect, test } from 'vitest';
import { isOn, parseSize } from '../../../src/system/values';

test('sizes count in powers of 1024', () => {
  expect(['10', '1.5k', '2 GiB', '1x', '-1', ''].map(parseSize)).toEqual([
    10,
    1536,
    2 ** 31,
    undefined,
    undefined,
    undefined,
  ]);
});

test('a variable is on unless it says no', () => {
  expect([undefined, '', '0', 'False', 'off', '1', 'woodpecker'].filter(isOn)).toEqual(['1', 'woodpecker']);
});
