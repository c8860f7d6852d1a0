import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type Docker from 'dockerode';
import type { Caller } from '../../system/caller.js';
import { codeOf, SandboxError } from '../../system/errors.js';
import type { ConnectionAttempt } from '../engine.js';
import { engineTimeoutSeconds } from '../errors.js';
import { clientFor, HealthCheck, optionsFor } from './client.js';
import { endpointsFor, type Endpoint } from './endpoints.js';
import { reasonOf } from './errors.js';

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
  readonly address: string;
  /** The version of the API that was agreed on, such as `1.41`. */
  readonly api: string;
  readonly isPodman: boolean;
  /** The path of the engine's socket. Undefined if the engine is not reached through a local socket. */
  readonly socket?: string;
}

/** Connects to the first endpoint at which an engine answers. `onAttempt` is called for each one that is tried. */
export async function findEngine(
  caller: Caller,
  onAttempt?: (attempt: ConnectionAttempt) => void,
): Promise<FoundEngine> {
  const attempts: ConnectionAttempt[] = [];
  for (const endpoint of endpointsFor(caller)) {
    const { address, source } = endpoint;
    try {
      const found = await negotiate(endpoint, caller);
      onAttempt?.({ address, source });
      return { ...found, address };
    } catch (error) {
      const failed = { address, source, problem: REASONS[codeOf(error) ?? ''] ?? reasonOf(error) };
      attempts.push(failed);
      onAttempt?.(failed);
    }
  }
  const worthReporting = attempts.filter(({ problem }, index) => index === 0 || problem !== REASONS.ENOENT);
  const lines = worthReporting.map(
    ({ address, source, problem = '' }) => `\n  tried ${address} (${source}): ${problem}`,
  );
  throw new SandboxError(`no Docker engine answers${lines.join('')}`, {
    hint: `${remedyFor(worthReporting)} To run without a sandbox, pass --host.`,
  });
}

function remedyFor(attempts: readonly ConnectionAttempt[]): string {
  const problems = attempts.map(({ problem }) => problem).join('\n');
  if (/host key/i.test(problems)) return 'Connect once with plain `ssh`, to check and store the host key.';
  if (/publickey/.test(problems)) return 'Give ssh a key that needs no prompt, as with `ssh-add`.';
  if (/certificate|\.pem/i.test(problems))
    return 'Check DOCKER_CERT_PATH, which must hold ca.pem, cert.pem and key.pem.';
  if (problems.includes('permission denied'))
    return 'Join the `docker` group and log in again, or use rootless Docker.';
  if (problems.includes('its API')) return 'Upgrade the older of the engine and runner.';
  return 'Start Docker, or point DOCKER_HOST at a running engine.';
}

async function negotiate(endpoint: Endpoint, caller: Caller): Promise<Omit<FoundEngine, 'address'>> {
  const options = optionsFor(endpoint, caller);
  const healthCheck = new HealthCheck(options.agent);
  const docker = clientFor(options);
  const headers = await ping(
    docker,
    Math.min(engineTimeoutSeconds(), endpoint.address.startsWith('ssh:') ? SSH_PING_SECONDS : PING_SECONDS),
  );

  const [, offered] = /^1\.(\d+)$/.exec(String(headers['api-version'])) ?? [];
  const isPodman = 'libpod-api-version' in headers;
  if (offered === undefined) throw new Error('what answers there is not a Docker engine');
  if (Number(offered) < OLDEST_API)
    throw new Error(`its API is 1.${offered}, and runner needs 1.${OLDEST_API} (Docker 20.10) or later`);
  const api = `1.${Math.min(Number(offered), NEWEST_API)}`;
  void healthCheck.watch((seconds) => ping(docker, seconds));
  return { docker: clientFor({ ...options, version: `v${api}` }), api, isPodman, socket: options.socketPath };
}

function ping(docker: Docker, seconds: number): Promise<IncomingHttpHeaders> {
  const abortSignal = AbortSignal.timeout(Math.ceil(seconds * 1000));
  return new Promise((resolve, reject) => {
    docker.modem.dial(
      { path: '/_ping', method: 'GET', isStream: true, statusCodes: { 200: true }, abortSignal },
      (error, response) => {
        if (error) reject(abortSignal.aborted ? new Error(`no answer in ${seconds} s`) : error);
        else resolve((response as IncomingMessage).on('error', () => undefined).resume().headers);
      },
    );
  });
}
