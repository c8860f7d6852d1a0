import { setTimeout as delay } from 'node:timers/promises';
import { SandboxError } from '../../system/errors.js';
import type { PodSpec } from '../cluster.js';
import { KubectlError, type Kubectl } from './kubectl.js';
import { ownerManifest, type OwnerReference } from './manifest.js';
import { ABANDONED_SECONDS, RENEWAL_SECONDS } from './time-limits.js';

const RETRY_MS = 2_000;
const PATCH_TIMEOUT_MS = 7_000;

/**
 * The Job that owns all others of a run. runner keeps moving its deadline on. When that stops, Kubernetes ends and
 * deletes it, and with it the others, whether or not their pods ever started.
 */
export class RunOwner {
  /** Set once the run's objects are lost. */
  failure?: SandboxError;
  readonly #released = new AbortController();

  static async create(kubectl: Kubectl, run: string, spec: PodSpec): Promise<RunOwner> {
    const createdAt = Date.now();
    const metadata = await kubectl.createJob('create a Job on the cluster', run, ownerManifest(run, spec));
    return new RunOwner(kubectl, { name: run, uid: metadata.uid }, metadata.namespace, createdAt);
  }

  private constructor(
    private readonly kubectl: Kubectl,
    readonly reference: OwnerReference,
    readonly namespace: string,
    private readonly createdAt: number,
  ) {
    this.#keepRenewing().catch(() => undefined);
  }

  release(): void {
    this.#released.abort();
  }

  async #keepRenewing(): Promise<void> {
    let renewedAt = this.createdAt;
    for (let pause = RENEWAL_SECONDS * 1000; !this.failure;) {
      await delay(pause, undefined, { signal: this.#released.signal });
      const now = Date.now();
      const activeDeadlineSeconds = Math.ceil((now - this.createdAt) / 1000) + ABANDONED_SECONDS;
      try {
        await this.kubectl.patchJob(
          this.reference.name,
          { spec: { activeDeadlineSeconds } },
          { urgentMs: PATCH_TIMEOUT_MS },
        );
        [renewedAt, pause] = [now, RENEWAL_SECONDS * 1000];
      } catch (error) {
        if (!(error instanceof KubectlError)) throw error;
        pause = RETRY_MS;
        if (error.reason.includes('(NotFound)'))
          this.failure = new SandboxError(`the Job ${this.reference.name}, which owns this run's others, was deleted`);
        else if (error.reason.includes('(Forbidden)') || now - renewedAt > ABANDONED_SECONDS * 1000)
          this.failure = error;
      }
    }
  }
}
