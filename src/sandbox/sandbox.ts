import { statSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { LABEL, type ContainerSpec } from '../engine/container-spec.js';
import type { Container, EngineContext } from '../engine/engine.js';
import { UnsharedPathError, withEngineTimeout } from '../engine/errors.js';
import type { ContainerFile } from '../model/container-shell.js';
import { hideGlobs, HideRules } from '../model/hide.js';
import { runsAsBuilt } from '../model/environment.js';
import { projectShare, type Share } from '../model/share.js';
import { workspaceOf } from '../model/workspace.js';
import { connectNetwork } from '../network/network.js';
import type { SandboxError } from '../system/errors.js';
import { isWithin } from '../system/paths.js';
import { withTimeout } from '../system/promises.js';
import { fastPathsAreOn } from '../system/values.js';
import type { Copies } from '../workspace/copies/copies.js';
import { HiddenFiles } from '../workspace/hidden-files.js';
import { FileSync, SyncedFile } from '../workspace/synced-files.js';
import { chooseSharing, type Sharing } from './bind-or-copy.js';
import {
  bindMount,
  containerSpecOf,
  locateRefusal,
  OTHERS_FILES_CAPABILITIES,
  withServiceNetwork,
  type NetworkLink,
} from './container-spec.js';
import type { MountPoints } from './mount-points.js';
import { historyWarnings } from './hide/history.js';
import { masksFor, refuseHiddenPatches } from './hide/masks.js';
import { HiddenFileWatch } from './hide/watch.js';
import type { PlanInputs, SandboxPlan } from './plan.js';
import { Supervisor } from './protocol/supervisor.js';
import { WrapperPool } from './protocol/wrapper-pool.js';
import type { ProxyAccess } from './proxy-access.js';
import { SandboxSession } from './session.js';
import { prepareContainer } from './setup/prepare.js';
import { settingsFiles } from './setup/settings-files.js';
import { mountsGitWritable } from './shares.js';
import type { Spares } from './spares/spares.js';
import { syncPatchedFolders } from './state-folders.js';
import { hasTerminal } from './terminal.js';

const SPARE_TIMEOUT_MS = 5_000;

export interface SandboxContext extends EngineContext {
  readonly inputs: PlanInputs;
  readonly proxyAccess: ProxyAccess;
  readonly copies: Copies;
  readonly mountPoints: MountPoints;
  readonly spares?: Spares;
  /** Present for a named sandbox. */
  readonly name?: string;
  /** Must end every sandbox at once. */
  readonly onBreach: (error: SandboxError) => void;
  /** Called before any command runs, at a moment when there is only the engine to wait for. */
  readonly onStarting: (plan: SandboxPlan, bound: readonly Share[]) => void;
}

/** One container, from its creation to its removal. */
export class Sandbox {
  #container?: Container;
  #supervisor?: Supervisor;
  #syncedFiles: readonly SyncedFile[] = [];
  #fileSync?: FileSync;
  /**
   * The container's spec, set only if a spare can stand in for it: nothing is copied, and it has no service network and
   * is no helper.
   */
  #spareSpec?: ContainerSpec;
  #hidden?: HiddenFiles;
  #breach?: SandboxError;
  #setupArchive?: Buffer;
  /** Functions that close the container's connections to runner. */
  readonly #closers: (() => unknown)[] = [];

  constructor(
    private readonly context: SandboxContext,
    private readonly plan: SandboxPlan,
    private readonly image: string,
    private readonly link?: NetworkLink,
  ) {}

  /**
   * Starts the container. With `canBind`, resolves with undefined if the engine turns out not to see the host's files.
   */
  async start(canBind: boolean): Promise<SandboxSession | undefined> {
    const { engine, caller, stopper, name } = this.context;
    const { environment, shares, isHelper } = this.plan;
    const { rootless } = await engine.traits();
    const sharing = this.#withMasks(chooseSharing(environment, shares, rootless ? 0 : caller.uid, canBind));
    this.#syncedFiles = sharing.copiedFiles.map((share) => new SyncedFile(share, environment.account));
    const spec = await this.#prepareMounts(sharing, rootless);

    const copiesNothing = sharing.copiedFolders.length + sharing.copiedFiles.length === 0;
    if (copiesNothing && !this.link && !isHelper && environment.hide.length === 0 && name === undefined)
      this.#spareSpec = spec;
    const onSpare = this.#spareSpec && (await this.#startOnSpare(spec, sharing));
    if (onSpare) return onSpare;

    try {
      const starting = engine.start(this.link ? withServiceNetwork(spec, environment, this.link) : spec, stopper);
      return await this.#openSession(starting, sharing, false);
    } catch (error) {
      if (error instanceof UnsharedPathError) return undefined;
      throw locateRefusal(error, environment);
    }
  }

  abort(reason: SandboxError): void {
    this.#breach ??= reason;
    this.#supervisor?.close(reason);
  }

  /** `hasStarted` says that `start` gave a session, so that there may be state and files to save. */
  async close(hasStarted: boolean): Promise<void> {
    const [container, supervisor] = [this.#container, this.#supervisor];
    try {
      await this.#fileSync?.stop();
      if (hasStarted && container && supervisor) {
        await syncPatchedFolders(supervisor, this.plan.environment, 'save_state').catch(() => undefined);
        await Promise.all(this.#syncedFiles.map((copy) => copy.bringBack(container)));
      }
    } finally {
      // Once its processes are dead, the engine can be left to remove the container, unless something waits for that.
      const killedAll = hasStarted && this.#spareSpec !== undefined && (await supervisor?.killAll());
      const closings = this.#closers.splice(0).map((close) => close());
      await Promise.all([...closings, killedAll ? this.#leaveSpare() : container?.remove()]);
    }
  }

  /** Adds masks over the hidden files that bind mounts would show, and begins to watch for what masks cannot cover. */
  #withMasks(sharing: Sharing): Sharing {
    const { caller, onBreach } = this.context;
    const { environment, isHelper } = this.plan;
    if (environment.hide.length === 0 || isHelper || runsAsBuilt(environment)) return sharing;
    const hidden = (this.#hidden = new HiddenFiles(caller, environment.top, new HideRules(hideGlobs([environment]))));
    refuseHiddenPatches(hidden, environment);

    const { bound } = sharing;
    const masks = masksFor(hidden, bound, environment, caller);
    if (masks.length > 0 || bound.some(({ source }) => isWithin(source, hidden.top) || isWithin(hidden.top, source))) {
      const watch = new HiddenFileWatch(hidden, onBreach);
      this.#closers.push(() => watch.close());
    }
    return { ...sharing, bound: [...bound, ...masks] };
  }

  /** A service hides what its task does, so the task's warnings are enough. */
  #warnOfHistory(bound: readonly Share[]): void {
    const { caller, emit } = this.context;
    const { environment } = this.plan;
    if (!this.#hidden || environment.service || !workspaceOf(environment).hasGit) return;
    for (const diagnostic of historyWarnings(caller, this.#hidden, mountsGitWritable(bound)))
      emit({ type: 'warning', diagnostic });
  }

  /** Makes the copies and the mount points, and resolves with the spec of a container that mounts them. */
  async #prepareMounts({ bound, copiedFolders }: Sharing, rootless: boolean): Promise<ContainerSpec> {
    const { caller, copies, mountPoints, name } = this.context;
    const { environment } = this.plan;
    const volumes = await Promise.all(copiedFolders.map((share) => copies.mountFor(environment, share)));
    if (bound.some(({ role }) => role === 'project')) await mountPoints.hold(this.plan.coveredFolders);

    const mounts = [...bound.map(bindMount), ...volumes, ...this.plan.volumes(this.image)];
    const usual = containerSpecOf(environment, caller, this.image, mounts);
    const spec = name === undefined ? usual : { ...usual, labels: { ...usual.labels, [`${LABEL}.name`]: name } };
    const isRoot = environment.account.uid === 0 && !rootless;
    const hasOthersFiles = isRoot && bound.some(({ source }) => statSync(source).uid !== 0);
    return hasOthersFiles ? { ...spec, capabilities: OTHERS_FILES_CAPABILITIES } : spec;
  }

  /** Opens a session on a spare. Resolves with undefined if no spare is waiting, or the claimed one has ended. */
  async #startOnSpare(spec: ContainerSpec, sharing: Sharing): Promise<SandboxSession | undefined> {
    const { engine, spares, stopper, emit } = this.context;
    const name = await spares?.claim(spec);
    if (name === undefined || !engine.spares) return undefined;
    const connecting = engine.spares.connect(name, spec, stopper);
    const session = await this.#openSession(connecting, sharing, true).catch(() => stopper.throwIfStopped());
    if (!session) return this.close(false).then(() => undefined);
    spares?.forget(name);
    emit({ type: 'detail', text: 'a spare container was waiting' });
    return session;
  }

  /** A spare only saves time, so it is never worth an error or a long wait. */
  async #leaveSpare(): Promise<void> {
    const { spares, stopper, mountPoints } = this.context;
    if (!spares || !this.#spareSpec || (stopper.signal ?? 'SIGINT') !== 'SIGINT') return;
    mountPoints.keep();
    await withTimeout(
      SPARE_TIMEOUT_MS,
      spares.startForNextRun(this.#spareSpec, this.#setupArchive).catch(() => undefined),
    );
  }

  async #openSession(
    starting: Promise<Container>,
    sharing: Sharing,
    isSpare: boolean,
  ): Promise<SandboxSession | undefined> {
    const { plan, image } = this;
    const { stopper, emit, caller, proxyAccess } = this.context;
    const { environment } = plan;
    // The delay lets the request to the engine go out first.
    const hostWork = delay(2).then(() => this.#workWhileStarting(sharing));
    await Promise.allSettled([starting, hostWork]);
    const container = (this.#container = await starting);
    const supervisor = (this.#supervisor = new Supervisor(container.main));
    this.#closers.push(() => supervisor.close());
    const files = await hostWork;
    if (this.#breach) throw this.#breach;

    // All that runs in a spare is the timer that would end it.
    const answers = Promise.all([
      isSpare && supervisor.ask('kill_others'),
      supervisor.ask('own_pid'),
      fastPathsAreOn() ? container.localPid().catch(() => undefined) : undefined,
    ]);
    const [, pid, hostPid] = await stopper.race(withEngineTimeout('reach the container', answers));
    const wrappers = new WrapperPool(container, supervisor, Number(pid), hostPid);
    this.#closers.push(() => wrappers.disconnect());
    wrappers.warm(hasTerminal() && !environment.service);

    const prepared = await stopper.race(prepareContainer({ container, supervisor, plan, sharing, files }));
    if (!prepared) return undefined;
    this.#setupArchive = prepared.archive;
    this.#fileSync = new FileSync(this.#syncedFiles, supervisor);
    const network = {
      container,
      shell: supervisor,
      environment,
      caller,
      emit,
      proxy: await proxyAccess.proxyFor(environment),
      localRegistries: plan.registries.local,
    };
    await stopper.race(connectNetwork(network, (close) => this.#closers.push(close)));

    return new SandboxSession({
      container,
      supervisor,
      wrappers,
      image,
      baseline: { ...prepared.variables, ...proxyAccess.placeholders(environment) },
      emit,
      memoryLimit: environment.memory?.value,
      umask: workspaceOf(environment).isReproducible || environment.service ? undefined : caller.umask,
      syncFiles: this.#fileSync.now,
    });
  }

  /** Work on the host that would otherwise add to the run's time. Resolves with the files for the container. */
  async #workWhileStarting({ bound }: Sharing): Promise<ContainerFile[]> {
    const { engine, spares, inputs, proxyAccess, copies, onStarting } = this.context;
    onStarting(this.plan, bound);
    this.#warnOfHistory(bound);
    if (this.#spareSpec && spares) engine.spares?.prepare();
    const hidden = (await copies.hiddenIn(this.plan.environment, projectShare(this.plan.environment))) ?? this.#hidden;
    return [
      ...(await settingsFiles(this.plan, inputs, proxyAccess, hidden)),
      ...this.#syncedFiles.map(({ file }) => file),
    ];
  }
}
