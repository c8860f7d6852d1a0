import { accessSync, existsSync, readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import Docker from 'dockerode';
import type { Caller } from '../../system/caller.js';
import { loadHttps } from '../../system/libraries.js';
import { engineTimeoutSeconds } from '../errors.js';
import type { Endpoint } from './endpoints.js';
import { SshHttpAgent } from './ssh.js';

/**
 * Creates a client with DOCKER_HOST hidden, or dockerode would mix its own reading of the DOCKER_ variables into the
 * options.
 */
export function clientFor(options: Docker.DockerOptions): Docker {
  const { DOCKER_HOST } = process.env;
  delete process.env.DOCKER_HOST;
  try {
    return new Docker(options);
  } finally {
    if (DOCKER_HOST !== undefined) process.env.DOCKER_HOST = DOCKER_HOST;
  }
}

export function optionsFor({ address, tls }: Endpoint, caller: Caller): Docker.DockerOptions & { agent: Agent } {
  if (address.startsWith('unix://')) {
    const socketPath = address.slice('unix://'.length) || '/var/run/docker.sock';
    accessSync(socketPath);
    // With a server name given, Node skips a costly test of whether the host is an address.
    const agentOptions = { keepAlive: true, servername: '' };
    return { socketPath, agent: new Agent(agentOptions) };
  }
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol === 'ssh:')
    return { protocol: 'http', host: 'docker', port: 80, agent: new SshHttpAgent(url, caller) };
  if (!url || !/^(tcp|https?):$/.test(url.protocol)) throw new Error('it is not a unix://, tcp:// or ssh:// address');

  const hostAndPort = { host: url.hostname.replace(/^\[|\]$/g, ''), port: url.port || (tls ? 2376 : 2375) };
  if (!tls) return { ...hostAndPort, protocol: 'http', agent: new Agent({ keepAlive: true }) };
  const [ca, cert, key] = ['ca', 'cert', 'key']
    .map((name) => join(tls.folder, `${name}.pem`))
    .map((path) => (existsSync(path) ? readFileSync(path) : undefined));
  return {
    ...hostAndPort,
    protocol: 'https',
    ca,
    cert,
    key,
    agent: new (loadHttps().Agent)({ keepAlive: true, rejectUnauthorized: tls.verifies }),
  };
}

/** Tracks all connections to an engine and closes them if the engine hangs, so that no request waits for ever. */
export class HealthCheck {
  readonly #sockets = new Set<Duplex>();
  #failure?: Error;

  constructor(agent: Agent) {
    const connect = agent.createConnection.bind(agent);
    agent.createConnection = (...args) => {
      const socket = connect(...args) as Duplex;
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
      if (this.#failure) process.nextTick(() => socket.destroy(this.#failure));
      return socket;
    };
  }

  /**
   * Pings the engine until it misses twice in a row; one miss may only mean that the machine slept. `ping` gets its
   * time limit in seconds.
   */
  async watch(ping: (seconds: number) => Promise<unknown>): Promise<void> {
    const seconds = engineTimeoutSeconds() / 6;
    for (let misses = 0; misses < 2;) {
      await new Promise((resolve) => setTimeout(resolve, seconds * 500).unref());
      misses = await ping(seconds).then(
        () => 0,
        () => misses + 1,
      );
    }
    this.#failure = new Error('the engine has stopped answering');
    for (const socket of this.#sockets) socket.destroy(this.#failure);
  }
}
