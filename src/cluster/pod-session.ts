import type { Container, EngineContext } from '../engine/engine.js';
import { digestIn } from '../image/base.js';
import { runsAsBuilt } from '../model/environment.js';
import { connectNetwork } from '../network/network.js';
import { Supervisor } from '../sandbox/protocol/supervisor.js';
import { WrapperPool } from '../sandbox/protocol/wrapper-pool.js';
import type { ProxyAccess } from '../sandbox/proxy-access.js';
import { SandboxSession } from '../sandbox/session.js';
import { inspectImage } from '../sandbox/setup/image-facts.js';
import { variablesFor } from '../sandbox/setup/prepare.js';
import { setUpPodUser } from '../sandbox/setup/user.js';
import type { PodMember } from './pod-plan.js';

export interface PodSessionContext extends Omit<EngineContext, 'engine'> {
  readonly proxyAccess: ProxyAccess;
}

/** Makes one container of a pod ready for commands. `onClose` is given a closer for each connection that this opens. */
export async function openPodSession(
  { caller, emit, proxyAccess }: PodSessionContext,
  container: Container,
  { role, plan, image, files }: PodMember,
  onClose: (close: () => unknown) => void,
): Promise<SandboxSession> {
  const { environment, ownDirectories } = plan;
  const supervisor = new Supervisor(container.main);
  const [pid, facts] = await Promise.all([supervisor.ask('own_pid'), inspectImage(supervisor)]);
  const wrappers = new WrapperPool(container, supervisor, Number(pid));
  wrappers.warm(false);

  const account = runsAsBuilt(environment) ? undefined : environment.account;
  await setUpPodUser(container, supervisor, { account, mounts: [], ownDirectories, image: facts, files });
  await connectNetwork(
    {
      container,
      shell: supervisor,
      // A pod's loopback has its services' ports too, and many pods may listen on one number. So only named ports are forwarded.
      environment: { ...environment, ports: environment.ports ?? [] },
      caller,
      emit,
      proxy: await proxyAccess.proxyFor(environment),
      localRegistries: role === 'service' ? [] : plan.registries.local,
    },
    onClose,
  );
  return new SandboxSession({
    container,
    supervisor,
    wrappers,
    image: digestIn(image.reference),
    baseline: { ...variablesFor(plan, facts), ...proxyAccess.placeholders(environment) },
    emit,
    memoryLimit: environment.memory?.value,
    lacksTerminals: true,
    syncFiles: () => Promise.resolve(),
  });
}
