import { expect, test } from 'vitest';
import { matchSpec, nearestVersions, raisedToFloor } from '../../../../src/image/conda/versions';

test.each([
  [undefined, 'go'],
  ['1.2', 'go 1.2.*'],
  ['1.2.*', 'go 1.2.*'],
  ['>= 1.2.*, <2', 'go >=1.2,<2'],
])('the version %s is asked for as `%s`', (version, spec) => {
  expect(matchSpec('go', version)).toBe(spec);
});

test.each([
  ['>=1.9', '>=1.26'],
  ['>=1.9,<2', '>=1.26,<2'],
  ['>=1.9,<1.26', '>=1.9,<1.26'],
  ['>=1.27', '>=1.27'],
])('with a floor of 1.26, %s becomes %s', (range, raised) => {
  expect(raisedToFloor(range, '>=1.26')).toBe(raised);
});

test('the nearest versions are the three on each side, by number', () => {
  const versions = [12, 1, 2, 3, 4, 10, 11, 13].map((minor) => `1.${minor}`);
  expect(nearestVersions(versions, '1.5')).toEqual(['1.2', '1.3', '1.4', '1.10', '1.11', '1.12']);
});
