import { Engine } from '../engine/engine.js';
import { LOCK_FILE } from '../image/lock-file.js';
import { provideImage, type ProvidedImage } from '../image/provide.js';
import { recordUse } from '../image/usage.js';
import type { ChangeSet } from '../model/changes.js';
import type { Caller, Environment } from '../model/environment.js';
import { SandboxError } from '../model/errors.js';
import type { Emit } from '../model/events.js';
import type { Executor, Session } from '../model/executor.js';
import type { Surroundings } from '../model/place.js';
import { HOST_PLATFORM } from '../model/platform.js';
import type { Stopper } from '../model/stopper.js';
import { watchControlFiles } from './git/tamper-watch.js';
import { preparePaths } from './mounts.js';
import { planSandbox, readPlanInputs, valuesOf, type PlanInputs, type SandboxPlan } from './plan.js';
import { Sandbox, type SandboxContext } from './sandbox.js';
import type { SandboxSession } from './session.js';
import { Copies } from './workspace/copies.js';

export interface SandboxOptions {
  readonly root: string;
  readonly caller: Caller;
  readonly emit: Emit;
  /** Ends the setting up of any sandbox. A single step's stopper only ends that step's wait for it. */
  readonly stopper: Stopper;
  /** Hears, as the executor closes, of changes that wait for a review. */
  readonly onPending: (set: ChangeSet) => void;
}

/** Starts one container for each distinct environment, and removes them all at the end. */
export class SandboxExecutor implements Executor {
  readonly #inputs: PlanInputs;
  readonly #starts = new Map<string, Promise<{ session: Session; imageId: string }>>();
  readonly #running = new Map<Sandbox, SandboxSession | undefined>();
  #context?: Promise<SandboxContext>;
  #canBind = true;
  #changedControlFiles?: () => string[];

  constructor(private readonly options: SandboxOptions) {
    this.#inputs = readPlanInputs(options.root, options.caller);
  }

  async open(environment: Environment, stopper: Stopper): Promise<Session> {
    const plan = planSandbox(environment, this.#inputs);
    const starting = this.#starts.get(plan.identity) ?? this.#start(plan);
    this.#starts.set(plan.identity, starting);
    const { session, imageId } = await stopper.race(starting);
    recordUse(this.options.caller, environment.root, environment.owner, imageId);
    if (environment.workspace?.value === 'isolated') (await this.#connect()).copies.expectOutputs(environment);
    return session;
  }

  predict(environment: Environment): Promise<Surroundings> {
    const baseline = valuesOf(planSandbox(environment, this.#inputs).baseline);
    const variables = { PATH: '/usr/local/bin:/usr/bin:/bin', SHELL: '/usr/bin/bash', ...baseline };
    return Promise.resolve({ os: 'linux', arch: HOST_PLATFORM.arch, variables });
  }

  async killMarked(variable: string): Promise<void> {
    await Promise.all([...this.#running.values()].map(async (session) => session?.killMarked(variable)));
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#starts.values());
    const context = await this.#context?.catch(() => undefined);
    if (!context) return;
    const closings = await Promise.allSettled(
      [...this.#running].map(([sandbox, session]) => sandbox.close(session !== undefined)),
    );
    try {
      await context.copies.finish();
    } finally {
      this.#reportAftermath(context);
    }
    for (const closing of closings) if (closing.status === 'rejected') throw closing.reason;
  }

  #connect(): Promise<SandboxContext> {
    const { caller, emit, stopper, onPending } = this.options;
    return (this.#context ??= stopper.race(Engine.connect(caller)).then((engine) => {
      const basics = { engine, caller, emit, stopper };
      return { ...basics, inputs: this.#inputs, copies: new Copies(basics, onPending), refused: new Set() };
    }));
  }

  async #start(plan: SandboxPlan): Promise<{ session: Session; imageId: string }> {
    const context = await this.#connect();
    preparePaths(plan.environment);
    const { id: imageId } = await context.stopper.race(this.#imageFor(context, plan));
    context.emit({ type: 'detail', text: `starting a container from ${plan.recipe.tag}` });
    this.#changedControlFiles ??= watchControlFiles(plan.environment.root);

    for (const canBind of this.#canBind ? [true, false] : [false]) {
      const sandbox = new Sandbox(context, plan, imageId);
      this.#running.set(sandbox, undefined);
      const session = await sandbox.start(canBind);
      this.#running.set(sandbox, session);
      if (session) return { session, imageId };
      await sandbox.close(false);
      if (this.#canBind)
        context.emit({
          type: 'notice',
          text: "the engine cannot see this machine's files, so they are copied there, and back at the end",
        });
      this.#canBind = false;
    }
    throw new SandboxError('the sandbox could not be started');
  }

  async #imageFor(context: SandboxContext, { environment, recipe }: SandboxPlan): Promise<ProvidedImage> {
    const { lock } = this.#inputs;
    const locked = environment.locked?.value ?? (environment.workspace?.value === 'isolated' && lock !== undefined);
    const image = await provideImage(context, recipe, { lock, locked });
    if (lock && !image.recipe.pins.entry && environment.owner !== '') {
      context.emit({
        type: 'warning',
        diagnostic: { message: `${LOCK_FILE} does not cover this image`, hint: 'Run `runner lock`.' },
      });
    }
    return image;
  }

  #reportAftermath({ emit, refused }: SandboxContext): void {
    const list = (items: Iterable<string>): string =>
      [...items].map((item) => `\n  ${item.replaceAll('\n', ' ')}`).join('');
    if (refused.size > 0) {
      emit({
        type: 'warning',
        diagnostic: {
          message: `these hosts were refused:${list(refused)}`,
          hint: 'To allow one, add it to `network`.',
        },
      });
    }
    const changed = this.#changedControlFiles?.() ?? [];
    if (changed.length === 0) return;
    const message = `files that decide what runner or git executes changed during the run:${list(changed)}`;
    emit({
      type: 'warning',
      diagnostic: { message, hint: 'Unless that was you, look at them before you use either.' },
    });
  }
}
