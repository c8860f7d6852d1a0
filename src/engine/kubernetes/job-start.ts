import { once } from 'node:events';
import type { Emit } from '../../model/events.js';
import { SandboxError } from '../../system/errors.js';
import type { Stopper } from '../../system/stopper.js';
import type { PodSpec } from '../cluster.js';
import { KubectlError, type Kubectl } from './kubectl.js';
import { jobManifest } from './manifest.js';
import type { RunOwner } from './owner.js';
import { startStateOf, type PodObject } from './pod-status.js';
import type { PodWatch } from './pod-watch.js';
import { fullQuotaIn, untilAccepted } from './quota.js';
import type { PodRefusals } from './refusals.js';
import { FAILING_PULL_SECONDS, placementSeconds, RECONNECT_SECONDS, START_SECONDS } from './time-limits.js';

const CHECK_MS = 1_000;
/** A Job normally has its pod at once. After this many seconds, runner asks why not. */
const NO_POD_SECONDS = 1.5;

/** What the Jobs of one run share. */
export interface RunParts {
  readonly kubectl: Kubectl;
  readonly emit: Emit;
  readonly stopper: Stopper;
  readonly owner: RunOwner;
  readonly watch: PodWatch;
  readonly refusals: PodRefusals;
  /** The Jobs whose pods run. */
  readonly running: ReadonlySet<string>;
  /** The Jobs whose pods a full quota keeps from being made, in the order in which they came. */
  readonly overQuota: Set<string>;
}

/** Creates one Job and waits until its pod runs. Every wait ends or is announced. */
export class JobStart {
  /** When each kind of wait began. */
  readonly #waits = new Map<string, number>();
  readonly #announced = new Set<string>();

  constructor(
    private readonly run: RunParts,
    private readonly job: string,
    private readonly spec: PodSpec,
  ) {}

  async runningPod(): Promise<PodObject> {
    const { watch, owner, stopper, overQuota } = this.run;
    await this.#create();
    try {
      for (;;) {
        stopper.throwIfStopped();
        const failure = watch.failure ?? owner.failure;
        if (failure) throw failure;
        const pod = watch.podOf(this.job);
        if (pod && this.#isRunning(pod)) return pod;
        if (!pod) await stopper.race(this.#explainMissingPod());
        if (watch.podOf(this.job) === pod)
          await stopper.race(once(watch, this.job, { signal: AbortSignal.timeout(CHECK_MS) }).catch(() => undefined));
      }
    } finally {
      overQuota.delete(this.job);
    }
  }

  async #create(): Promise<void> {
    const { kubectl, owner, stopper } = this.run;
    const manifest = jobManifest(this.job, owner.reference, this.spec);
    await untilAccepted(
      stopper,
      (quota) => this.#announce('quota', quota),
      async () => {
        try {
          return await kubectl.create(`create the Job of ${this.spec.title}`, manifest);
        } catch (error) {
          if (!(error instanceof KubectlError)) throw error;
          // The answer to an earlier try was lost.
          if (error.reason.includes('(AlreadyExists)')) return {};
          if (error.isTransient && this.#secondsIn('retrying') <= RECONNECT_SECONDS) return undefined;
          throw error;
        }
      },
    );
  }

  async #explainMissingPod(): Promise<void> {
    const { refusals, overQuota } = this.run;
    const seconds = this.#secondsIn('missing');
    if (seconds < NO_POD_SECONDS || overQuota.has(this.job)) return;
    const refusal = await refusals.of(this.job).catch((error: unknown) => {
      if (!(error instanceof KubectlError && error.isTransient)) throw error;
    });
    const quota = refusal && fullQuotaIn(refusal);
    if (quota) {
      overQuota.add(this.job);
      return this.#announce('quota', quota);
    }
    // Other refusals, such as that of a quota whose use has not been counted yet, can pass.
    if (refusal && (/exceeded quota|must specify|violates|denied/.test(refusal) || seconds > FAILING_PULL_SECONDS))
      throw this.#failure(
        `the cluster refuses its pod: ${refusal}`,
        refusal.includes('must specify') ? 'Give the task `memory` and `cpus`.' : undefined,
      );
    if (seconds > placementSeconds()) throw this.#failure(`the cluster has made no pod for the Job ${this.job}`);
  }

  /** Throws if the pod will not run. */
  #isRunning(pod: PodObject): boolean {
    this.run.overQuota.delete(this.job);
    const state = startStateOf(pod, this.spec);
    switch (state.kind) {
      case 'running':
        return true;
      case 'failed':
        throw this.#failure(state.cause);
      case 'failing':
        if (this.#secondsIn('failing') > FAILING_PULL_SECONDS) throw this.#failure(state.cause);
        this.#announce('failing', state.cause);
        return false;
      case 'unplaced':
        this.#waitForNode(state.cause);
        return false;
      case 'starting':
        if (this.#secondsIn('starting') <= START_SECONDS) return false;
        throw this.#failure(
          `its pod has not started on ${pod.spec.nodeName} in ${START_SECONDS} seconds`,
          'The events of the namespace may say why: `kubectl get events`.',
        );
    }
  }

  #waitForNode(cause: string): void {
    if (cause !== '') this.#announce('unplaced', `no node has room for it: ${cause}`);
    // This run's other pods may be what fills the nodes.
    if (this.run.running.size > 0) this.#waits.delete('unplaced');
    if (this.#secondsIn('unplaced') <= placementSeconds()) return;
    throw this.#failure(
      `its pod could not be placed in ${placementSeconds()} seconds${cause && `: ${cause}`}`,
      'Lower its `memory` or `cpus`; or if nodes are slow to come, raise RUNNER_CLUSTER_WAIT.',
    );
  }

  /** How long this kind of wait has lasted. The first call begins it. */
  #secondsIn(kind: string): number {
    if (!this.#waits.has(kind)) this.#waits.set(kind, Date.now());
    return (Date.now() - (this.#waits.get(kind) ?? 0)) / 1000;
  }

  #announce(kind: string, reason: string): void {
    if (!this.#announced.has(kind)) this.run.emit({ type: 'notice', text: `${this.spec.title} waits, as ${reason}` });
    this.#announced.add(kind);
  }

  #failure(cause: string, hint?: string): SandboxError {
    return new SandboxError(`${this.spec.title} cannot start: ${cause}`, { hint });
  }
}
