import { setTimeout as delay } from 'node:timers/promises';
import type { Stopper } from '../../system/stopper.js';
import { LABEL } from '../container-spec.js';
import { KubectlError, type Kubectl } from './kubectl.js';
import { RECONNECT_SECONDS } from './time-limits.js';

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

export interface CreationOptions {
  readonly stopper: Stopper;
  readonly onFullQuota: (quota: string) => void;
  /** Whether an error is worth more tries, for a while. */
  readonly mayPass: (error: KubectlError) => boolean;
}

/**
 * Repeats the creation of a Job while a quota on Jobs is full. A stop does not cut a request short, or its Job could
 * appear after the run's others have been removed.
 */
export async function untilAccepted<T>(
  create: () => Promise<T>,
  { stopper, onFullQuota, mayPass }: CreationOptions,
): Promise<T> {
  for (let answeredAt = Date.now(); ;) {
    stopper.throwIfStopped();
    try {
      return await create();
    } catch (error) {
      if (!(error instanceof KubectlError)) throw error;
      const quota = fullQuotaIn(error.reason);
      if (quota !== undefined) {
        answeredAt = Date.now();
        onFullQuota(quota);
      } else if (!mayPass(error) || Date.now() - answeredAt > RECONNECT_SECONDS * 1000) throw error;
    }
    await delay(RETRY_MS, undefined, { signal: stopper.aborted }).catch(() => undefined);
  }
}

/** Kubernetes waits up to a minute before it tries a refused pod again, unless the Job changes. */
export function retryPodOf(kubectl: Kubectl, job: string): Promise<void> {
  return kubectl.patchJob(job, { metadata: { annotations: { [`${LABEL}.retried`]: new Date().toISOString() } } });
}
