import { expect, test } from 'vitest';
import { planLane, reasonToSkip, shardOf } from '../../../src/run/lane-plan';
import { parseFledge } from '../../../src/formats/fledge/parse';
import { TaskIndex } from '../../../src/model/task-index';

function plan(steps, from?) {
  const text = `tasks = { a = "a", b = { cmd = "b", deps = ["a"] }, c = "c" }\nlanes.ci.steps = ${steps}`;
  const { tasks, lanes } = parseFledge({ name: 'fledge.toml', text });
  return planLane(new TaskIndex(tasks), lanes[0], from);
}
const reasons = (lane, variables = {}) => lane.steps.map((step) => reasonToSkip(lane, step, variables));

test("an item's deps come before it", () => {
  expect(plan('["b"]').steps[0].calls[0].map(({ task }) => task.name)).toEqual(['a', 'b']);
});

test.each(['2', 'b'])('--from %s skips the steps before that one', (from) => {
  expect(reasons(plan('["a", "b", "c"]', from))).toEqual(['--from', undefined, undefined]);
});

test.each([
  ['3', 'out of range'],
  ['b', 'inside a parallel group'],
  ['d', 'has no step'],
])('--from %s is refused', (from, reason) => {
  expect(() => plan('["a", { parallel = ["b", "c"] }]', from)).toThrow(reason);
});

test('a step is skipped unless its condition holds', () => {
  const lane = plan('[{ task = "a", when = "CI" }]');
  expect([reasons(lane), reasons(lane, { CI: '1' })]).toEqual([["when 'CI' not met"], [undefined]]);
});

test('shards take the items of all groups in turn, and each has every other step', () => {
  const lane = plan('["a", { parallel = ["a"] }, { parallel = ["b", "c"] }]');
  const names = (spec) => shardOf(lane, spec).steps.map(({ items }) => items.map(({ name }) => name).join());
  expect([names('1/2'), names('2/2')]).toEqual([
    ['a', 'a', 'c'],
    ['a', '', 'b'],
  ]);
  expect(reasons(shardOf(lane, '2/2'))[1]).toBe('its items belong to other shards');
});

test.each(['0/2', '3/2', '1', 'a/b'])('the shard %s is refused', (spec) => {
  expect(() => shardOf(plan('["a"]'), spec)).toThrow('must be I/N');
});
