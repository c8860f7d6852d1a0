import { connect } from 'node:net';
import type { Container } from '../engine/engine.js';
import { usesProxy, type Environment } from '../model/environment.js';
import type { Caller } from '../system/caller.js';
import { SandboxError } from '../system/errors.js';
import { AGENT_SOCKET, LOOPBACKS, PROXY_PORT, type HostAddress } from './addresses.js';
import type { ProxyOptions } from './proxy.js';
import { Relay } from './relay.js';
import { fixedLookup } from './route.js';
import type { ReverseTunnel } from './tunnel.js';

export interface ReverseTunnelOptions {
  readonly container: Container;
  readonly environment: Environment;
  readonly caller: Caller;
  /** The user's package registries on the host's loopback. A task can do without them. */
  readonly registries: readonly HostAddress[];
  /** Undefined if the task does not use the proxy. */
  readonly proxy?: ProxyOptions;
}

/** Opens the ways from a container to the host that its settings allow. Resolves with the ports that they take inside. */
export async function openReverseTunnels(
  options: ReverseTunnelOptions,
  onClose: (close: () => unknown) => void,
): Promise<number[]> {
  const { container, environment, caller, registries } = options;
  const hostPorts = environment.hostPorts.map(({ value }) => value);
  const proxy = options.proxy && (await (await import('./proxy.js')).startProxy(options.proxy, hostPorts));
  onClose(() => proxy?.close());
  const toProxy = proxy ? [{ inside: String(PROXY_PORT), connect: () => proxy.connect() }] : [];
  const granted = [...agentTunnel(environment, caller), ...hostPortTunnels(environment, proxy?.standIns)];
  const needed = [...granted, ...toProxy];
  const optional = registries
    .filter(({ port }) => !needed.some(({ inside }) => inside === String(port)))
    .map(({ host, port }) => ({ inside: String(port), connect: () => connect({ host, port, allowHalfOpen: true }) }));

  const tunnels = [...needed, ...optional];
  const relay = tunnels.length > 0 ? await Relay.start(container, tunnels) : undefined;
  onClose(() => relay?.close());
  // A service can do without a way out, and so can a task whose proxy only stands in for the user's.
  if (relay || environment.service) return tunnels.map(({ inside }) => Number(inside));
  if (granted.length === 0 && !usesProxy(environment)) return [];
  throw new SandboxError(
    'a list of hosts, `secrets`, `host_ports` and `ssh_agent` need Perl in the image, and it has none',
  );
}

function agentTunnel({ sshAgent }: Environment, { variables }: Caller): ReverseTunnel[] {
  if (!sshAgent?.value) return [];
  const path = variables.SSH_AUTH_SOCK;
  if (path) return [{ inside: AGENT_SOCKET, connect: () => connect({ path, allowHalfOpen: true }) }];
  throw new SandboxError('`ssh_agent` is set, but no agent is running: SSH_AUTH_SOCK is not set', {
    location: sshAgent.origin.locate?.(),
  });
}

/** On the host's network those ports are the sandbox's already, and are taken. */
function hostPortTunnels({ hostPorts, network }: Environment, standIns?: ReadonlyMap<number, number>): ReverseTunnel[] {
  const lookup = fixedLookup(LOOPBACKS);
  return (network?.value === 'host' ? [] : hostPorts).map(({ value: port }) => ({
    inside: String(port),
    connect: () =>
      connect({
        host: 'localhost',
        port: standIns?.get(port) ?? port,
        lookup,
        autoSelectFamily: true,
        allowHalfOpen: true,
        noDelay: true,
      }),
  }));
}
