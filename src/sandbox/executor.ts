import { Engine } from '../engine/engine.js';
import { LOCK_FILE } from '../image/lock-file.js';
import { provideImage } from '../image/provide.js';
import { recordUse } from '../image/usage.js';
import type { Caller, Environment } from '../model/environment.js';
import type { Emit } from '../model/events.js';
import type { Executor, Session } from '../model/executor.js';
import type { Surroundings } from '../model/place.js';
import { HOST_PLATFORM } from '../model/platform.js';
import type { Stopper } from '../model/stopper.js';
import { bindMounts } from './container-config.js';
import { furnish } from './furnish.js';
import { prepareMounts } from './patches.js';
import { planSandbox, readPlanInputs, type PlanInputs, type SandboxPlan } from './plan.js';
import { PortForwarder } from './ports/forwarder.js';
import { SandboxSession } from './session.js';
import { Supervisor } from './supervisor.js';
import { survey } from './survey.js';

export interface SandboxOptions {
  readonly caller: Caller;
  readonly emit: Emit;
  readonly trusted: boolean;
  /** Ends the setting up of any sandbox. A single step's stopper only ends that step's wait for it. */
  readonly stopper: Stopper;
}

/** Starts one container for each distinct environment, and removes them all at the end. */
export class SandboxExecutor implements Executor {
  #engine?: Promise<Engine>;
  #inputs?: PlanInputs;
  readonly #sessions = new Map<string, Promise<{ session: Session; imageId: string }>>();
  readonly #started: SandboxSession[] = [];
  readonly #cleanups: (() => void | Promise<void>)[] = [];

  constructor(private readonly options: SandboxOptions) {}

  async open(environment: Environment, stopper: Stopper): Promise<Session> {
    const plan = planSandbox(environment, this.#inputsFor(environment));
    const starting = this.#sessions.get(plan.identity) ?? this.#start(environment, plan);
    this.#sessions.set(plan.identity, starting);
    const { session, imageId } = await stopper.race(starting);
    recordUse(this.options.caller, environment.root, environment.owner, imageId);
    return session;
  }

  predict(environment: Environment): Promise<Surroundings> {
    const baseline = valuesOf(planSandbox(environment, this.#inputsFor(environment)).baseline);
    const variables = { PATH: '/usr/local/bin:/usr/bin:/bin', SHELL: '/usr/bin/bash', ...baseline };
    return Promise.resolve({ os: 'linux', arch: HOST_PLATFORM.arch, variables });
  }

  async killMarked(variable: string): Promise<void> {
    await Promise.all(this.#started.map((session) => session.killMarked(variable)));
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.#sessions.values());
    this.#sessions.clear();
    await Promise.all(
      this.#cleanups
        .splice(0)
        .reverse()
        .map(async (cleanup) => cleanup()),
    );
  }

  #inputsFor({ root }: Environment): PlanInputs {
    return (this.#inputs ??= readPlanInputs(root, this.options.caller));
  }

  async #start(environment: Environment, plan: SandboxPlan): Promise<{ session: Session; imageId: string }> {
    const { lock, network } = this.#inputsFor(environment);
    const { caller, emit, trusted, stopper } = this.options;
    const engine = await stopper.race((this.#engine ??= Engine.connect(caller)));
    prepareMounts(environment, caller, trusted);
    const image = await stopper.race(
      provideImage({ engine, caller, emit, stopper }, plan.recipe, { lock, locked: environment.locked?.value }),
    );
    if (lock && !image.recipe.pins.entry && environment.owner !== '') {
      emit({
        type: 'warning',
        diagnostic: { message: `${LOCK_FILE} does not cover this image`, hint: 'Run `runner lock`.' },
      });
    }
    emit({ type: 'detail', text: `starting a container from ${plan.recipe.tag}` });

    // Not raced against the stopper: a container whose id we never learn could not be removed.
    const container = await engine.createContainer({ ...plan.config, Image: image.id });
    this.#cleanups.push(() => container.remove());
    const supervisor = new Supervisor(await stopper.race(container.attach()));
    this.#cleanups.push(() => supervisor.close());
    await stopper.race(container.start());

    const found = await stopper.race(survey(supervisor, caller.variables.TERM));
    const mounts = bindMounts(environment).map(({ Target }) => Target);
    await stopper.race(
      furnish(container, supervisor, { caller, mounts, shell: found.shell, certificates: network.certificates }),
    );

    const ports = new PortForwarder(container, supervisor, emit);
    this.#cleanups.push(() => ports.close());
    await ports.start(environment.ports);

    const baseline = valuesOf(plan.baseline);
    baseline.SHELL = found.shell;
    // Terminals such as kitty have names that few images know.
    if (baseline.TERM && baseline.TERM !== 'dumb' && !found.knowsTerminal) baseline.TERM = 'xterm-256color';
    const session = new SandboxSession({ container, supervisor, survey: found, baseline, emit });
    this.#cleanups.push(() => session.disconnect());
    this.#started.push(session);
    return { session, imageId: image.id };
  }
}

function valuesOf(baseline: SandboxPlan['baseline']): Record<string, string> {
  return Object.fromEntries([...baseline].map(([name, { value }]) => [name, value]));
}
