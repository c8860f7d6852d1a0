/** Where a sandbox finds the SSH agent. */
export const AGENT_SOCKET = '/tmp/.runner-ssh-agent';

/** Where a sandbox finds runner's proxy: on its own loopback, above the ports that the kernel hands out. */
export const PROXY_PORT = 61_080;

export const LOOPBACK = '127.0.0.1';

export const PROXY_ADDRESS = `http://${LOOPBACK}:${PROXY_PORT}`;

/** A server that the host can reach. */
export interface HostAddress {
  readonly host: string;
  readonly port: number;
}

/** A server on `localhost` may listen on either. */
export const LOOPBACKS = [LOOPBACK, '::1'];
