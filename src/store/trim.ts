import { LABEL } from '../engine/container-spec.js';
import type { EngineContext } from '../engine/engine.js';
import type { Caller } from '../system/caller.js';
import { UsageError } from '../system/errors.js';
import { processLabel, processState } from '../system/process-id.js';
import { parseSize } from '../system/values.js';
import { Entries, ENTRY_LABELS, type Entry } from './entries.js';
import { useOf } from './use.js';

/** The label with an entry's size, for a run that has no record of it. */
export const BYTES_LABEL = `${LABEL}.bytes`;

export function storeSize({ variables }: Caller): number {
  const text = variables.RUNNER_STORE_SIZE || '10g';
  const bytes = parseSize(text.trim());
  if (bytes !== undefined) return bytes;
  throw new UsageError(`RUNNER_STORE_SIZE must be a size, such as 10g or 500m, and is ${JSON.stringify(text)}`);
}

/** Whether another run, which may still be filling the entry, has made it. */
export function isOfLiveRun({ volumes }: Entry): boolean {
  const makers = volumes.flatMap(({ labels }) => labels[ENTRY_LABELS.maker] ?? []);
  return makers.some((maker) => maker !== processLabel() && processState(maker) === 'alive');
}

/**
 * Removes the entries that `isDead` picks, and then the least recently used until the store is within its size. Call
 * after adding to the store. What is in use stays, and so do the `kept` ids. No run depends on this, so it never fails.
 */
export async function trimStore(
  context: EngineContext,
  kept: readonly string[],
  isDead: (entry: Entry) => boolean = () => false,
): Promise<void> {
  const { caller, emit } = context;
  const limit = storeSize(caller);
  const entries = await Entries.read(context).catch(() => undefined);
  if (!entries) return;
  const measured = new Map(entries.all.map((entry) => [entry.id, measure(caller, entry)]));
  const total = (): number => entries.all.reduce((sum, { id }) => sum + (measured.get(id)?.bytes ?? 0), 0);
  const usedAt = ({ id }: Entry): number => measured.get(id)?.usedAt.getTime() ?? 0;
  const candidates = entries.all.filter((entry) => !kept.includes(entry.id) && !isOfLiveRun(entry));

  for (const { id } of candidates.filter(isDead)) await entries.remove(id).catch(() => false);
  for (const { id } of candidates.sort((one, other) => usedAt(one) - usedAt(other))) {
    if (total() <= limit) return;
    if (await entries.remove(id).catch(() => false)) emit({ type: 'detail', text: `the store is full, so ${id} goes` });
  }
}

function measure(caller: Caller, { id, volumes }: Entry): { readonly bytes: number; readonly usedAt: Date } {
  const bytes = Math.max(...volumes.map(({ labels }) => Number(labels[BYTES_LABEL] ?? 0)));
  return useOf(caller, id) ?? { bytes, usedAt: volumes[0]?.created ?? new Date(0) };
}
