import { expect, test } from 'vitest';
import { pinsOf } from '../../../src/image/pins';

test.each([
  ['apt', '1.2', '1.20-1', false],
  ['apt', '1.2', '2:1.20-1', false],
  ['apt', '1.2', '1.2-1', true],
  ['apt', '1.2', '2:1.2.3+dfsg-1', true],
  ['apt', '2:1.2', '2:1.2.3', true],
  ['apt', undefined, '1.20', true],
  ['pip', '1.2', '1.20', false],
  ['pip', '1', '10.0', false],
  ['pip', '1', '1!2.0', false],
  ['pip', '1.2', '1.2.3', true],
  ['pip', '1.2', '1.2rc1', true],
  ['pip', '1.2.0', '1.2', true],
  ['pip', '1.2rc1', '1.2rc10', false],
  ['pip', '1.2rc1', '1.2rc1.post1', false],
  ['pip', '1.2rc1', '1.2rc1+cpu', true],
])('%s, asked for %s, keeps a pin of %s: %s', (source, version, locked, isKept) => {
  const pins = { versions: new Map([[`${source}:tool`, locked]]) };
  expect(pinsOf(pins, source, [{ name: 'tool', version }])).toEqual(isKept ? [['tool', locked]] : []);
});
