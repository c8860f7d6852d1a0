import { setTimeout as delay } from 'node:timers/promises';
import type { Stopper } from '../../system/stopper.js';
import { KubectlError } from './kubectl.js';

const RETRY_MS = 2_000;

const UNITS: Readonly<Record<string, number>> = {
  m: 1e-3,
  ...Object.fromEntries(['k', 'M', 'G', 'T'].map((unit, index) => [unit, 1000 ** (index + 1)])),
  ...Object.fromEntries(['Ki', 'Mi', 'Gi', 'Ti'].map((unit, index) => [unit, 1024 ** (index + 1)])),
};

/** If a refusal is that of a quota which may have room later, says so in words. */
export function fullQuotaIn(refusal: string): string | undefined {
  const [, quota, requested = '', used = '', limited = ''] =
    /exceeded quota: (\S+), requested: (\S+), used: (\S+), limited: (\S+)/.exec(refusal) ?? [];
  const limits = amountsIn(limited);
  // The run's owner is a Job too.
  const needed = (resource: string, amount: number): number => (resource === 'count/jobs.batch' ? amount + 1 : amount);
  const canFit = [...amountsIn(requested)].every(
    ([resource, amount]) => needed(resource, amount) <= (limits.get(resource) ?? Infinity),
  );
  return quota !== undefined && canFit ? `the quota ${quota} is full (used: ${used}; limit: ${limited})` : undefined;
}

/** Reads a list such as `pods=2,requests.memory=1Gi`. */
function amountsIn(list: string): Map<string, number> {
  const entries = [...list.matchAll(/([^=,]+)=([\d.]+)(\w*)/g)];
  return new Map(entries.map(([, name = '', number, unit = '']) => [name, Number(number) * (UNITS[unit] ?? 1)]));
}

/**
 * Repeats the creation of a Job while a quota on Jobs is full, or `create` resolves with undefined. A stop does not cut
 * a request short, or its Job could appear after the run's others have been removed.
 */
export async function untilAccepted<T>(
  stopper: Stopper,
  onFull: (quota: string) => void,
  create: () => Promise<T | undefined>,
): Promise<T> {
  for (;;) {
    stopper.throwIfStopped();
    const created = await create().catch((error: unknown) => {
      const quota = error instanceof KubectlError ? fullQuotaIn(error.reason) : undefined;
      if (quota === undefined) throw error;
      onFull(quota);
    });
    if (created) return created;
    await delay(RETRY_MS, undefined, { signal: stopper.aborted }).catch(() => undefined);
  }
}
