import { expect, test } from 'vitest';
import { OwnOutputs } from '../../../../src/run/watch/own-outputs';

/** The verdicts on a file that changes once in each run of a server, at the time that `nextChange` gives. */
function verdicts(nextChange) {
  const outputs = new OwnOutputs();
  let startedAt = 0;
  return Array.from({ length: 12 }, (_, index) => {
    const change = { path: '/project/file', kind: 'change', at: nextChange(startedAt) };
    const verdict = outputs.classify(change, { number: index + 1, startedAt });
    startedAt = change.at + 500 + outputs.delayAfter(change);
    return verdict;
  });
}

test('a file that each run writes at the same point is an output', () => {
  expect(verdicts((startedAt) => startedAt + 1500).indexOf('output')).toBe(4);
});

test.each([1200, 2000, 10_000])('a file that an editor saves every %i ms is not', (period) => {
  expect(verdicts((startedAt) => (Math.floor(startedAt / period) + 1) * period)).not.toContain('output');
});

test("an input that changes during finished runs, at no steady point, is the user's", () => {
  const outputs = new OwnOutputs();
  const seen = [100, 4000, 900, 2500, 100, 3000].map((at, index) =>
    outputs.classify(
      { path: '/project/file', kind: index === 0 ? 'add' : 'change', at, role: 'input' },
      { number: index + 1, startedAt: 0, endedAt: 5000 },
    ),
  );
  expect(seen).not.toContain('output');
});

test('a generated file counts only between runs', () => {
  const isKnown = (at) =>
    new OwnOutputs().isKnown(
      { path: '/a', kind: 'change', at, role: 'generated' },
      { number: 1, startedAt: 0, endedAt: 9 },
    );
  expect([isKnown(5), isKnown(10)]).toEqual([true, false]);
});
