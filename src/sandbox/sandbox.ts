import { statSync } from 'node:fs';
import type { Container } from '../engine/container.js';
import type { ImageContext } from '../image/base.js';
import { allowedHosts } from '../model/environment.js';
import { messageOf } from '../model/errors.js';
import { runsAsBuilt } from '../model/service.js';
import { bindMount, containerConfig, linked, type NetworkLink } from './container-config.js';
import { furnish, type FurnishedFile } from './furnish.js';
import { confirmLimits } from './limits.js';
import { seesHostFiles, type Share } from './mounts.js';
import { openDoors } from './network/doors.js';
import { isAlwaysCopied, valuesOf, type PlanInputs, type SandboxPlan } from './plan.js';
import { PortForwarder } from './ports/forwarder.js';
import { SandboxSession } from './session.js';
import { Supervisor } from './supervisor.js';
import { survey } from './survey.js';
import { CERTIFICATES_FILE, GIT_SETTINGS_FILE } from './variables.js';
import type { Copies } from './workspace/copies.js';
import { FileCopy } from './workspace/file-copies.js';

/** How engines say that they have no such path, or may not share it. */
const UNSEEN_PATH = /bind source path does not exist|mounts denied|statfs .*no such file/i;

export interface SandboxContext extends ImageContext {
  readonly inputs: PlanInputs;
  readonly copies: Copies;
  /** Gets the hosts that a task asked for in vain. */
  readonly refused: Set<string>;
}

/** One container, from its creation to its removal. */
export class Sandbox {
  #container?: Container;
  #fileCopies: readonly FileCopy[] = [];
  readonly #connections: (() => unknown)[] = [];

  constructor(
    private readonly context: SandboxContext,
    private readonly plan: SandboxPlan,
    private readonly image: string,
    private readonly link?: NetworkLink,
  ) {}

  /** With `canBind`, resolves with nothing if it turns out that the engine does not see the host's files. */
  async start(canBind: boolean): Promise<SandboxSession | undefined> {
    const { environment, shares } = this.plan;
    // Root's services run as another user, who may have no right to look into the project.
    const isClosed = ({ source }: Share): boolean =>
      environment.account.uid !== this.context.caller.uid && (statSync(source).mode & 0o005) !== 0o005;
    const mayBind = canBind && !shares.some(isClosed);
    const bound = shares.filter((share) => mayBind && !isAlwaysCopied(environment, share));
    const copied = shares.filter((share) => !bound.includes(share) && share.role !== 'git');
    const folders = copied.filter(({ source }) => statSync(source).isDirectory());
    this.#fileCopies = copied
      .filter((share) => !folders.includes(share))
      .map((share) => new FileCopy(share, environment.account));
    try {
      const [container, supervisor] = await this.#launch(bound, folders);
      const probed = bound.filter(({ role }) => role !== 'git');
      if (probed.length > 0 && !(await this.context.stopper.race(seesHostFiles(supervisor, probed)))) return undefined;
      return await this.context.stopper.race(this.#prepare(container, supervisor, [...bound, ...folders]));
    } catch (error) {
      if (bound.length > 0 && UNSEEN_PATH.test(messageOf(error))) return undefined;
      throw error;
    }
  }

  async close(prepared: boolean): Promise<void> {
    const container = this.#container;
    try {
      if (container && prepared) await Promise.all(this.#fileCopies.map((copy) => copy.bringBack(container)));
    } finally {
      await Promise.all([...this.#connections.splice(0).map((close) => close()), container?.remove()]);
    }
  }

  async #launch(bound: readonly Share[], folders: readonly Share[]): Promise<[Container, Supervisor]> {
    const { engine, caller, stopper, copies } = this.context;
    const { environment } = this.plan;
    const volumes = await Promise.all(folders.map((share) => copies.mountFor(environment, share)));
    const config = containerConfig(environment, caller, this.image, [...bound.map(bindMount), ...volumes]);
    // Not raced against the stopper: a container whose id we never learn could not be removed.
    const container = await engine.createContainer(this.link ? linked(config, environment, this.link) : config);
    this.#container = container;
    const [connection] = await stopper.race(Promise.all([container.attach(), confirmLimits(container, environment)]));
    const supervisor = new Supervisor(connection);
    this.#connections.push(() => supervisor.close());
    await stopper.race(container.start());
    return [container, supervisor];
  }

  async #prepare(container: Container, supervisor: Supervisor, mounted: readonly Share[]): Promise<SandboxSession> {
    const { caller, emit, inputs, refused } = this.context;
    const { environment } = this.plan;
    const baseline = valuesOf(this.plan.baseline);
    const found = await survey(supervisor, baseline.TERM);
    const files: FurnishedFile[] = [
      ...(inputs.certificates ? [{ path: CERTIFICATES_FILE, content: inputs.certificates }] : []),
      ...(inputs.gitSettings && baseline.GIT_CONFIG_SYSTEM
        ? [{ path: GIT_SETTINGS_FILE, content: inputs.gitSettings }]
        : []),
      ...this.#fileCopies.map(({ file }) => file),
    ];
    await furnish(container, supervisor, {
      account: runsAsBuilt(environment) ? undefined : environment.account,
      mounts: mounted.map(({ target }) => target),
      shell: found.shell,
      files,
    });

    this.#connections.push(await openDoors(container, environment, caller, { upstream: inputs.proxies, refused }));
    if (environment.network?.value !== 'host') {
      const ports = new PortForwarder(container, supervisor, emit);
      this.#connections.push(() => ports.close());
      await ports.start(environment.ports ?? (allowedHosts(environment) && []));
    }

    baseline.SHELL = found.shell;
    // Terminals such as kitty have names that few images know.
    if (baseline.TERM && baseline.TERM !== 'dumb' && !found.knowsTerminal) baseline.TERM = 'xterm-256color';
    const session = new SandboxSession({
      container,
      supervisor,
      image: this.image,
      survey: found,
      baseline,
      emit,
      memoryLimit: environment.memory?.value,
    });
    this.#connections.push(() => session.disconnect());
    return session;
  }
}
