// Runs tasks in containers. `plan.ts` works out a sandbox without an engine, `sandbox.ts` is one container's life,
// and `protocol/` is how runner speaks with its inside. `SandboxExecutor`, here, owns all those of one run.
import { planWithDependencies } from '../../dependencies/plan.js';
import { connectEngine } from '../../engine/connect.js';
import type { Engine, EngineContext } from '../../engine/engine.js';
import type { ReadyImage } from '../../image/ensure.js';
import type { ChangeSet } from '../../model/changes.js';
import type { Environment } from '../../model/environment.js';
import type { Executor, ExecutorOptions, Session } from '../../model/executor.js';
import { withServices } from '../../model/service.js';
import { projectShare } from '../../model/share.js';
import type { SystemInfo } from '../../model/task-runtime.js';
import type { EnvironmentProbe, ImageState, WorkspaceFiles } from '../../model/workspace-files.js';
import { RunnerError, type SandboxError } from '../../system/errors.js';
import { remembered } from '../../system/promises.js';
import type { Stopper } from '../../system/stopper.js';
import { Copies } from '../../workspace/copies/copies.js';
import { HostFiles } from '../../workspace/host-files.js';
import { isAlwaysCopied } from '../../sandbox/bind-or-copy.js';
import { adaptForRootless } from '../../sandbox/container-spec.js';
import { MountPoints } from '../../sandbox/mount-points.js';
import { startWithDependencies } from '../../dependencies/start.js';
import { copyContextOf } from '../../sandbox/helper.js';
import { HostGuard, type HostGuardOptions } from '../../sandbox/host-guard.js';
import { imageStateOf } from '../../dependencies/image-state.js';
import { checkPaths, preparePaths } from '../../sandbox/patch-paths.js';
import { expectedSystemInfo, readPlanInputs, type PlanInputs, type SandboxPlan } from '../../sandbox/plan.js';
import { ProxyAccess } from '../../sandbox/proxy-access.js';
import { Sandboxes } from '../../sandbox/sandboxes.js';
import { Services } from '../../services/services.js';
import type { SandboxSession } from '../../sandbox/session.js';
import { Spares, sparesAreOn } from '../../sandbox/spares/spares.js';
import { removeLeftovers } from '../../sandbox/storage.js';

export interface SandboxOptions extends ExecutorOptions, Pick<HostGuardOptions, 'trackControlFiles'> {
  /** Present for a named sandbox. */
  readonly name?: string;
}

/** Starts one container for each distinct environment, and removes them all at the end. */
export class SandboxExecutor implements Executor, EnvironmentProbe {
  readonly #inputs: PlanInputs;
  readonly #copies: Copies;
  readonly #mountPoints: MountPoints;
  readonly #guard: HostGuard;
  readonly #starts = new Map<string, Promise<SandboxSession>>();
  readonly #plans = new WeakMap<Environment, SandboxPlan>();
  readonly #proxyAccess: ProxyAccess;
  #engine?: Promise<Engine>;
  #sandboxes?: Sandboxes;
  #services?: Services;
  #cleanUp?: Promise<void>;
  /** The error with which the host guard ended every sandbox, if it did. */
  #breach?: SandboxError;

  readonly #onBreach = (error: SandboxError): void => this.#sandboxes?.abort((this.#breach ??= error));

  constructor(private readonly options: SandboxOptions) {
    const { root, caller, emit, environments, trackControlFiles } = options;
    this.#inputs = readPlanInputs(root, caller);
    this.#copies = new Copies({
      caller,
      environments,
      sandboxName: options.name,
      connect: async () => copyContextOf(await this.#connect()),
    });
    this.#proxyAccess = new ProxyAccess(caller, emit, this.#inputs.proxies);
    this.#mountPoints = new MountPoints(caller);
    this.#guard = new HostGuard({
      caller,
      emit,
      trackControlFiles,
      repository: this.#inputs.repository,
      onBreach: this.#onBreach,
    });
  }

  check(environment: Environment): Promise<void> {
    for (const each of withServices(environment)) this.#planOf(each);
    return Promise.resolve(checkPaths(environment));
  }

  async open(asked: Environment, stopper: Stopper): Promise<Session> {
    if (this.#breach) throw this.#breach;
    const isRootless = await stopper.race(this.#isRootless());
    const environment = preparePaths(asked, this.options.emit);
    const plan = this.#planOf(isRootless ? adaptForRootless(environment) : environment);
    const sandboxes = await this.#getSandboxes();
    // Each task asks for its image, even if it shares a container, so that its use of the image is recorded.
    const image = sandboxes.imageFor(plan);
    const starting = remembered(this.#starts, plan.identity, () => this.#start(sandboxes, plan, image));
    const [session] = await stopper.race(Promise.all([starting, image]));
    this.#copies.addOutputsOf(environment);
    return session;
  }

  expectedSystemInfo(environment: Environment): Promise<SystemInfo> {
    return Promise.resolve(expectedSystemInfo(this.#planOf(environment)));
  }

  async filesOf(environment: Environment): Promise<WorkspaceFiles> {
    const share = projectShare(environment);
    if (!isAlwaysCopied(environment, share) && this.#sandboxes?.canBind !== false)
      return new HostFiles(environment.root);
    return this.#copies.filesOf(
      (await this.#isRootless().catch(() => false)) ? adaptForRootless(environment) : environment,
      share,
    );
  }

  async imagesOf(environment: Environment): Promise<ImageState> {
    const recipes = withServices(environment).map((each) => this.#planOf(each).recipe);
    return imageStateOf(environment, recipes, this.#inputs, await this.#connect().catch(() => undefined));
  }

  allowHost(pattern: string): void {
    this.#proxyAccess.allow(pattern);
  }

  async killMarked(variable: string): Promise<void> {
    await Promise.all(this.#sandboxes?.sessions.map((session) => session.killMarked(variable)) ?? []);
  }

  async close(succeeded: ReadonlySet<string>): Promise<ChangeSet[]> {
    this.#services?.release();
    await Promise.allSettled(this.#starts.values());
    const closed = Promise.resolve(this.#sandboxes?.close());
    await closed.catch(() => undefined);
    await this.#guard.stopWatchingGit();

    const top = this.options.environments.find(({ sandbox }) => sandbox.value)?.top ?? this.options.root;
    if (this.#copies.mayWrite) this.#guard.track(top);
    try {
      const finishing = this.#copies.finish(succeeded);
      const others = await Promise.allSettled([closed, this.#services?.removeNetworks()]);
      const { pending, failures } = await finishing;
      const all = [
        this.#breach ?? [],
        ...failures,
        ...others.map((each) => (each.status === 'rejected' ? (each.reason as unknown) : [])),
      ].flat();
      if (all.length === 0) return pending;
      // Only one error is thrown, and no word of where someone's work is may go unsaid.
      const { emit } = this.options;
      for (const failure of failures)
        if (failure !== all[0] && failure instanceof RunnerError) emit({ type: 'error', diagnostic: failure });
      for (const { id } of pending)
        emit({ type: 'notice', text: `the task's changes wait: see \`runner changes diff ${id}\`` });
      throw all[0];
    } finally {
      this.#mountPoints.release();
      this.#proxyAccess.warnOfRefusals();
      this.#guard.finish(top);
      await this.#cleanUp;
    }
  }

  #planOf(environment: Environment): SandboxPlan {
    return remembered(this.#plans, environment, () => planWithDependencies(environment, this.#inputs));
  }

  async #connect(): Promise<EngineContext> {
    const { caller, emit, stopper } = this.options;
    return { engine: await (this.#engine ??= stopper.race(connectEngine(caller))), caller, emit, stopper };
  }

  async #isRootless(): Promise<boolean> {
    return (await (await this.#connect()).engine.traits()).rootless;
  }

  async #getSandboxes(): Promise<Sandboxes> {
    const context = await this.#connect();
    const { engine, caller } = context;
    return (this.#sandboxes ??= new Sandboxes({
      ...context,
      inputs: this.#inputs,
      copies: this.#copies,
      mountPoints: this.#mountPoints,
      proxyAccess: this.#proxyAccess,
      spares: engine.spares && sparesAreOn(caller) ? new Spares(engine, caller) : undefined,
      name: this.options.name,
      onBreach: this.#onBreach,
      onStarting: (plan, bound) => {
        this.#cleanUp ??= removeLeftovers(context);
        this.#guard.watch(plan.environment.top, bound);
      },
    }));
  }

  async #start(sandboxes: Sandboxes, plan: SandboxPlan, image: Promise<ReadyImage>): Promise<SandboxSession> {
    const { environment } = plan;
    const services =
      environment.services.length > 0
        ? await (this.#services ??= new Services(sandboxes, this.options.mask)).start(environment, image)
        : undefined;
    const starting = Promise.all([image, services?.link]).then(([{ id }, link]) =>
      startWithDependencies(sandboxes, plan, id, link),
    );
    const [session] = await Promise.all([starting, services?.ready]);
    return session;
  }
}
