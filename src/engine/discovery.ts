import { accessSync, existsSync, readFileSync } from 'node:fs';
import { Agent, type IncomingMessage } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { join } from 'node:path';
import Docker from 'dockerode';
import type { Caller } from '../model/environment.js';
import { codeOf, SandboxError } from '../model/errors.js';
import { endpointsFor, type Endpoint } from './endpoints.js';
import { reasonOf } from './errors.js';
import { SshAgent } from './ssh.js';

/** The versions of the API that runner knows: those of Docker 20.10 to 29. */
const [OLDEST_API, NEWEST_API] = [41, 52];
const PING_SECONDS = 10;
const SSH_PING_SECONDS = 40;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: 'no such socket',
  ECONNREFUSED: 'connection refused',
  EACCES: 'permission denied',
  ENOTFOUND: 'no such host',
};

export interface FoundEngine {
  readonly docker: Docker;
  readonly endpoint: Endpoint;
  /** The version of the API that was agreed on, such as `1.41`. */
  readonly api: string;
  readonly isPodman: boolean;
}

export interface Look {
  readonly endpoint: Endpoint;
  /** Absent for the one that answered. */
  readonly problem?: string;
}

/** `onLook` hears of each place that is tried. */
export async function findEngine(caller: Caller, onLook?: (look: Look) => void): Promise<FoundEngine> {
  const looks: Look[] = [];
  for (const endpoint of endpointsFor(caller)) {
    try {
      const found = await greet(endpoint, caller);
      onLook?.({ endpoint });
      return found;
    } catch (error) {
      const look = { endpoint, problem: REASONS[codeOf(error) ?? ''] ?? reasonOf(error) };
      looks.push(look);
      onLook?.(look);
    }
  }
  const telling = looks.filter(({ problem }, index) => index === 0 || problem !== REASONS.ENOENT);
  const lines = telling.map(
    ({ endpoint: { address, source }, problem = '' }) => `\n  tried ${address} (${source}): ${problem}`,
  );
  throw new SandboxError(`no Docker engine answers${lines.join('')}`, {
    hint: `${remedyFor(telling)} To run without a sandbox, pass --host.`,
  });
}

function remedyFor(looks: readonly Look[]): string {
  const problems = looks.map(({ problem }) => problem).join('\n');
  if (/host key/i.test(problems)) return 'Connect once with plain `ssh`, to check and store the host key.';
  if (/publickey/.test(problems)) return 'Give ssh a key that needs no prompt, as with `ssh-add`.';
  if (/certificate|\.pem/i.test(problems))
    return 'Check DOCKER_CERT_PATH, which must hold ca.pem, cert.pem and key.pem.';
  if (problems.includes('permission denied'))
    return 'Join the `docker` group and log in again, or use rootless Docker.';
  if (problems.includes('its API')) return 'Upgrade the older of the engine and runner.';
  return 'Start Docker, or point DOCKER_HOST at a running engine.';
}

async function greet(endpoint: Endpoint, caller: Caller): Promise<FoundEngine> {
  const options = optionsFor(endpoint, caller);
  const docker = clientFor(options);
  const seconds = endpoint.address.startsWith('ssh:') ? SSH_PING_SECONDS : PING_SECONDS;
  const request = {
    path: '/_ping',
    method: 'GET',
    isStream: true,
    statusCodes: { 200: true },
    abortSignal: AbortSignal.timeout(seconds * 1000),
  };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    docker.modem.dial(request, (error, result) => {
      if (error) reject(request.abortSignal.aborted ? new Error(`no answer in ${seconds} s`) : error);
      else resolve(result as IncomingMessage);
    });
  });
  const { headers } = response.on('error', () => undefined).resume();

  const [, offered] = /^1\.(\d+)$/.exec(String(headers['api-version'])) ?? [];
  const isPodman = 'libpod-api-version' in headers;
  if (offered === undefined) throw new Error('what answers there is not a Docker engine');
  if (Number(offered) < OLDEST_API)
    throw new Error(`its API is 1.${offered}, and runner needs 1.${OLDEST_API} (Docker 20.10) or later`);
  const api = `1.${Math.min(Number(offered), NEWEST_API)}`;
  return { docker: clientFor({ ...options, version: `v${api}` }), endpoint, api, isPodman };
}

/** dockerode would mix its own reading of the DOCKER_ variables into the options. */
function clientFor(options: Docker.DockerOptions): Docker {
  const { DOCKER_HOST } = process.env;
  delete process.env.DOCKER_HOST;
  try {
    return new Docker(options);
  } finally {
    if (DOCKER_HOST !== undefined) process.env.DOCKER_HOST = DOCKER_HOST;
  }
}

function optionsFor({ address, tls }: Endpoint, caller: Caller): Docker.DockerOptions {
  if (address.startsWith('unix://')) {
    const socketPath = address.slice('unix://'.length) || '/var/run/docker.sock';
    accessSync(socketPath);
    // With a server name given, Node skips a costly test of whether the host is an address.
    return { socketPath, agent: new Agent({ keepAlive: true, ...{ servername: '' } }) } as Docker.DockerOptions;
  }
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (url?.protocol === 'ssh:')
    return { protocol: 'http', host: 'docker', port: 80, agent: new SshAgent(url, caller) } as Docker.DockerOptions;
  if (!url || !/^(tcp|https?):$/.test(url.protocol)) throw new Error('it is not a unix://, tcp:// or ssh:// address');

  const place = { host: url.hostname.replace(/^\[|\]$/g, ''), port: url.port || (tls ? 2376 : 2375) };
  if (!tls) return { ...place, protocol: 'http' };
  const [ca, cert, key] = ['ca', 'cert', 'key']
    .map((name) => join(tls.folder, `${name}.pem`))
    .map((path) => (existsSync(path) ? readFileSync(path) : undefined));
  return {
    ...place,
    protocol: 'https',
    ca,
    cert,
    key,
    agent: new SecureAgent({ keepAlive: true, rejectUnauthorized: tls.verifies }),
  } as Docker.DockerOptions;
}
