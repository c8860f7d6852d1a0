import * as z from 'zod/mini';
import { parallelLabel, type Condition, type Lane, type LaneItem, type LaneStep } from '../../model/lane.js';
import { flag, text } from '../common/schemas.js';
import { isTable, type TomlNode } from '../common/toml-document.js';
import { readReference, shellTask } from './task.js';
import { parseWhen, unlikelyTest } from './when.js';

export const LANE_KEYS = ['description', 'steps', 'fail_fast'];
const OPTION_KEYS = ['when', 'timeout', 'retries', 'retry_delay'];
export const STEP_KEYS = ['run', 'task', 'parallel', ...OPTION_KEYS];

const WHOLE_NUMBER = 'a whole number, 0 or more';
const count = z.number(WHOLE_NUMBER).check(z.refine((value) => Number.isInteger(value) && value >= 0, WHOLE_NUMBER));

export function readLane(name: string, node: TomlNode, source: string | undefined): Lane {
  if (!isTable(node.value)) node.fail('must be a table', `Write [lanes.${name}], and under it steps = [...].`);
  if (!node.at('steps').present) node.fail('has no `steps`');
  return {
    name,
    description: node.at('description').optional(text),
    steps: node.at('steps').items().map(readStep),
    failFast: node.at('fail_fast').optional(flag) ?? true,
    origin: node.origin(),
    source,
  };
}

function isGroup(node: TomlNode): boolean {
  return node.at('parallel').present && !node.at('run').present && !node.at('task').present;
}

function readStep(node: TomlNode): LaneStep {
  const parallel = isGroup(node);
  const items = parallel ? node.at('parallel').items().map(readGroupItem) : [readItem(node)];

  return {
    label: parallel ? parallelLabel(items) : (items[0]?.name ?? ''),
    items,
    parallel,
    origin: node.origin(),
    when: readWhen(node.at('when')),
    timeout: node.at('timeout').optional(count),
    retries: node.at('retries').optional(count),
    retryDelay: node.at('retry_delay').optional(count),
  };
}

function readGroupItem(node: TomlNode): LaneItem {
  if (isGroup(node)) node.fail('is a parallel group inside another', 'Groups cannot be nested.');
  for (const key of OPTION_KEYS) {
    if (node.at(key).present) node.at(key).warn('is ignored on an item of a parallel group', 'Put it on the group.');
  }
  return readItem(node);
}

function readItem(node: TomlNode): LaneItem {
  const command = node.at('run').optional(text);
  if (command !== undefined) {
    const task = shellTask(command, command, node.document.file.name, node.origin());
    return { kind: 'inline', name: command, task: { ...task, id: `inline:${node.name}` } };
  }
  if (typeof node.value !== 'string' && !node.at('task').present) {
    node.fail('must be the name of a task, or a table with `task`, `run` or `parallel`');
  }
  const reference = readReference(typeof node.value === 'string' ? node : node.at('task'));
  return { kind: 'task', name: reference.name, reference };
}

function readWhen(node: TomlNode): Condition | undefined {
  if (!node.present) return undefined;
  const condition = parseWhen(node.read(text));
  const unlikely = unlikelyTest(condition);
  if (unlikely) {
    node.warn(`tests a variable named "${unlikely.name}"`, 'The forms are VAR, VAR=value, !VAR and !VAR=value.');
  }
  return condition;
}
