import { UsageError } from '../system/errors.js';
import { executionOrder } from './order.js';
import type { TaskIndex } from './task-index.js';
import type { Task } from './task.js';

const MAX_NESTING = 100;

/** The tasks that a `fledge run …` command runs in a sandbox, in order: each that it names, after its deps. */
export function calledTasks(tasks: TaskIndex, caller: Task, outer: readonly Task[] = []): Task[] {
  const chain = [...outer, caller];
  return (caller.calls ?? []).flatMap((call) => {
    const named = tasks.resolve(call);
    if (chain.length > MAX_NESTING) {
      throw new UsageError(`tasks run each other with \`fledge run\` more than ${MAX_NESTING} deep`, {
        location: call.origin.locate?.(),
        hint: 'List them in `deps`, which can be chained without limit.',
      });
    }
    return executionOrder(tasks, named).flatMap((task) => {
      const through = task === named ? [] : [named];
      if (!chain.some(({ id }) => id === task.id)) return [...calledTasks(tasks, task, chain), task];
      const names = [...chain, ...through, task].map(({ name }) => name).join(' -> ');
      throw new UsageError(`these tasks run each other without end: ${names}`, { location: call.origin.locate?.() });
    });
  });
}
