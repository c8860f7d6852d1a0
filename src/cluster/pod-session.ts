import type { Container, EngineContext } from '../engine/engine.js';
import { digestIn } from '../image/base.js';
import { runsAsBuilt } from '../model/environment.js';
import { Supervisor } from '../sandbox/protocol/supervisor.js';
import { WrapperPool } from '../sandbox/protocol/wrapper-pool.js';
import type { ProxyAccess } from '../sandbox/proxy-access.js';
import { openSession, type OnClose, type SandboxSession } from '../sandbox/session.js';
import { inspectImage } from '../sandbox/setup/image-facts.js';
import { variablesFor } from '../sandbox/setup/prepare.js';
import { setUpUserWithoutRoot } from '../sandbox/setup/user.js';
import type { PodMember } from './pod-plan.js';

export interface PodSessionContext extends Omit<EngineContext, 'engine'> {
  readonly proxyAccess: ProxyAccess;
}

/** Makes one container of a pod ready for commands. `onClose` is given a closer for each connection that this opens. */
export async function openPodSession(
  context: PodSessionContext,
  container: Container,
  { role, plan, image, files }: PodMember,
  onClose: OnClose,
): Promise<SandboxSession> {
  const { environment, ownDirectories } = plan;
  const supervisor = new Supervisor(container.main);
  const [pid, facts] = await Promise.all([supervisor.ask('own_pid'), inspectImage(supervisor)]);
  const wrappers = new WrapperPool(container, supervisor, Number(pid));
  wrappers.warm(false);

  const account = runsAsBuilt(environment) ? undefined : environment.account;
  await setUpUserWithoutRoot(container, supervisor, { account, mounts: [], ownDirectories, image: facts, files });
  // A pod's loopback has its services' ports too, and many pods may listen on one number. So only named ports are forwarded.
  const withNamedPorts = { ...environment, ports: environment.ports ?? [] };
  const parts = {
    container,
    supervisor,
    wrappers,
    image: digestIn(image.reference),
    baseline: variablesFor(plan, facts),
    lacksTerminals: true,
    syncFiles: () => Promise.resolve(),
  };
  return openSession(context, withNamedPorts, role === 'service' ? [] : plan.registries.local, parts, onClose);
}
