import { LABEL } from '../engine/container-spec.js';
import { withEngineLock, type EngineLock } from '../engine/lock.js';
import { ensureImage, type ReadyImage } from '../image/ensure.js';
import { LOCK_FILE } from '../image/lock-file.js';
import { recordUse } from '../image/usage.js';
import type { Environment } from '../model/environment.js';
import { projectShare } from '../model/share.js';
import type { Listing } from '../model/workspace-files.js';
import { workspaceOf } from '../model/workspace.js';
import { SandboxError } from '../system/errors.js';
import { allOrFirstFailure, remembered } from '../system/promises.js';
import type { NetworkLink } from './container-spec.js';
import type { SandboxPlan } from './plan.js';
import { Sandbox, type SandboxContext } from './sandbox.js';
import type { SandboxSession } from './session.js';

/** Turns plans into running sandboxes, and takes them all down again. */
export class Sandboxes {
  /** False once the engine has turned out not to see this machine's files. */
  canBind = true;
  readonly #images = new Map<string, Promise<ReadyImage>>();
  readonly #throwawayVolumes = new Set<string>();
  readonly #starts: Promise<unknown>[] = [];
  readonly #running = new Map<Sandbox, SandboxSession | undefined>();

  constructor(readonly context: SandboxContext) {}

  get sessions(): SandboxSession[] {
    return [...this.#running.values()].flatMap((session) => session ?? []);
  }

  async imageFor({ environment, recipe }: SandboxPlan): Promise<ReadyImage> {
    const {
      inputs: { lock },
      caller,
      emit,
      stopper,
    } = this.context;
    const locked = environment.locked?.value ?? (workspaceOf(environment).isReproducible && lock !== undefined);
    const key = `${recipe.id} ${recipe.tag} ${String(locked)}`;
    const ensuring = remembered(this.#images, key, () => ensureImage(this.context, recipe, { lock, locked }));
    const image = await stopper.race(ensuring);
    recordUse(caller, environment.root, environment.owner, image.id);
    if (lock && !image.recipe.pins.entry && environment.owner !== '')
      emit({
        type: 'warning',
        diagnostic: { message: `${LOCK_FILE} does not cover this image`, hint: 'Run `runner lock`.' },
      });
    return image;
  }

  start(plan: SandboxPlan, image: string, link?: NetworkLink): Promise<SandboxSession> {
    for (const { name, labels } of plan.volumes(image))
      if (labels[LABEL] === 'scratch') this.#throwawayVolumes.add(name);
    const starting = this.#start(plan, image, link);
    this.#starts.push(starting);
    return starting;
  }

  /** Stops one sandbox ahead of the others. */
  async stop(session: SandboxSession): Promise<void> {
    for (const [sandbox, running] of this.#running) {
      if (running !== session) continue;
      this.#running.delete(sandbox);
      await sandbox.close(false);
    }
  }

  exclusively<T>(lock: EngineLock, work: () => Promise<T>): Promise<T> {
    return withEngineLock(this.context, lock, work);
  }

  addInstalled(environment: Environment, made: Listing, fileFor: (hash: string) => string): Promise<boolean> {
    return this.context.copies.addInstalled(environment, projectShare(environment), made, fileFor);
  }

  /** Ends every sandbox at once. Whatever is waiting on a sandbox fails with `reason`. */
  abort(reason: SandboxError): void {
    for (const sandbox of this.#running.keys()) sandbox.abort(reason);
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#starts);
    await allOrFirstFailure([...this.#running].map(([sandbox, session]) => sandbox.close(session !== undefined)));
    // A volume that cannot be removed now is a leftover, which the next run removes.
    await Promise.allSettled([...this.#throwawayVolumes].map((name) => this.context.engine.storage.removeVolume(name)));
  }

  async #start(plan: SandboxPlan, image: string, link?: NetworkLink): Promise<SandboxSession> {
    const { emit } = this.context;
    emit({ type: 'detail', text: `starting a container from ${plan.recipe.tag}` });
    for (const canBind of this.canBind ? [true, false] : [false]) {
      const sandbox = new Sandbox(this.context, plan, image, link);
      this.#running.set(sandbox, undefined);
      const session = await sandbox.start(canBind);
      this.#running.set(sandbox, session);
      if (session) return session;

      await sandbox.close(false);
      if (this.canBind)
        emit({
          type: 'notice',
          text: "the engine cannot see this machine's files, so they are copied there, and back at the end",
        });
      this.canBind = false;
    }
    throw new SandboxError('the sandbox could not be started');
  }
}
