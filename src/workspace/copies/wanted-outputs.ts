import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { EngineContext } from '../../engine/engine.js';
import type { Environment } from '../../model/environment.js';
import type { Emit } from '../../model/events.js';
import { PathPatterns, unmatched } from '../../model/path-patterns.js';
import type { Listing } from '../../model/workspace-files.js';
import type { Caller } from '../../system/caller.js';
import { listOf } from '../../system/lists.js';
import { remembered } from '../../system/promises.js';
import { inScratchFolder } from '../../system/scratch.js';
import { deliver, type Delivery, type Producer } from '../outputs.js';
import type { Subfolder } from './subfolder.js';

/** The `outputs` of the tasks of an isolated run, and their way from its copy to the project. */
export class WantedOutputs {
  readonly #byTask = new Map<string, { readonly written: Environment['outputs']; readonly patterns: PathPatterns }>();

  readonly #byFolder = new Map<string, readonly PathPatterns[]>();

  get isEmpty(): boolean {
    return this.#byTask.size === 0;
  }

  matches(path: string): boolean {
    return this.#patternsFor(dirname(path)).some((patterns) => patterns.matches(path));
  }

  add(taskId: string, outputs: Environment['outputs']): void {
    this.#byFolder.clear();
    this.#byTask.set(taskId, { written: outputs, patterns: new PathPatterns(outputs.map(({ value }) => value)) });
  }

  addAll(others: WantedOutputs): void {
    this.#byFolder.clear();
    for (const [taskId, wanted] of others.#byTask) this.#byTask.set(taskId, wanted);
  }

  /**
   * Writes the outputs in a copy to the project. `sent` is what the copy began with, and `succeeded` has the ids of the
   * successful tasks.
   */
  deliverFrom(
    { caller, emit }: Pick<EngineContext, 'caller' | 'emit'>,
    root: string,
    files: Pick<Subfolder, 'scan'>,
    sent: Listing,
    succeeded: ReadonlySet<string>,
  ): Promise<void> {
    return inScratchFolder(async (folder) => {
      const fileFor = (name: string): string => join(folder, name);
      const producers = this.#producers(succeeded);
      const outputs = await files.scan({ matches: (path) => this.matches(path), mayBeBelow: () => true }, { fileFor });
      await deliver(caller, root, { outputs, fileFor, sent, producers });
      reportDangling(emit, root, outputs);
      for (const { written } of this.#byTask.values())
        for (const diagnostic of unmatched('outputs', written, [...outputs.keys()]))
          emit({ type: 'warning', diagnostic });
    });
  }

  /**
   * Writes some of the outputs to the project: those that were restored in a run that skipped every task, or that came
   * back before a pod was lost. No other counts as stale.
   */
  deliverSome(caller: Caller, root: string, some: Omit<Delivery, 'producers'>): Promise<void> {
    return deliver(caller, root, { ...some, producers: this.#producers(new Set()) });
  }

  /** The patterns that may match in a folder. A lane can have a thousand tasks, and most folders concern none of them. */
  #patternsFor(folder: string): readonly PathPatterns[] {
    return remembered(this.#byFolder, folder, () => {
      if (folder !== '.') return this.#patternsFor(dirname(folder)).filter((patterns) => patterns.mayBeBelow(folder));
      const distinct = [...this.#byTask.values()].map(
        ({ written, patterns }) => [JSON.stringify(written.map(({ value }) => value)), patterns] as const,
      );
      return [...new Map(distinct).values()];
    });
  }

  #producers(succeeded: ReadonlySet<string>): Producer[] {
    return [...this.#byTask].map(([id, { patterns }]) => ({ id, patterns, succeeded: succeeded.has(id) }));
  }
}

function reportDangling(emit: Emit, root: string, outputs: Listing): void {
  const links = [...outputs].flatMap(([path, { type }]) =>
    type === 'symlink' && !existsSync(join(root, path)) ? path : [],
  );
  if (links.length === 0) return;
  const message = `these outputs are links to what was not brought back: ${listOf(links)}`;
  emit({ type: 'warning', diagnostic: { message, hint: 'Add what they lead to to `outputs`.' } });
}

export function reportDropped(emit: Emit, paths: readonly string[]): void {
  if (paths.length === 0) return;
  const message = `the task has no \`outputs\`, so what it wrote to its isolated copy is dropped: ${listOf(paths)}`;
  emit({
    type: 'warning',
    diagnostic: { message, hint: 'To keep files, name them in its `outputs`, in runner.toml.' },
  });
}
