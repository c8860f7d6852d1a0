import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Docker from 'dockerode';
import type { Caller } from '../model/environment.js';
import { codeOf, messageOf, SandboxError } from '../model/errors.js';

const PING_TIMEOUT_MS = 10_000;
const SYSTEM_SOCKET = '/var/run/docker.sock';

const REASONS: Record<string, string> = {
  ENOENT: 'no such socket',
  ECONNREFUSED: 'connection refused',
  EACCES: 'permission denied; is your user in the `docker` group?',
  ABORT_ERR: `no answer in ${PING_TIMEOUT_MS / 1000} s`,
};

/** DOCKER_HOST, when set, is the only place tried: quietly using another engine would be a surprise. */
export async function findEngine({ variables, home }: Caller): Promise<Docker> {
  const desktopSocket = join(home, '.docker/run/docker.sock');
  const sockets = [...(existsSync(desktopSocket) ? [desktopSocket] : []), SYSTEM_SOCKET];
  const attempts = variables.DOCKER_HOST
    ? [{ name: `${variables.DOCKER_HOST} (DOCKER_HOST)`, client: () => fromDockerHost(variables.DOCKER_HOST ?? '') }]
    : sockets.map((socketPath) => ({ name: socketPath, client: () => new Docker({ socketPath }) }));

  const failures: string[] = [];
  for (const { name, client } of attempts) {
    try {
      const docker = client();
      await ping(docker);
      return docker;
    } catch (error) {
      failures.push(`\n  tried ${name}: ${REASONS[codeOf(error) ?? ''] ?? messageOf(error)}`);
    }
  }
  throw new SandboxError(`no Docker engine answers${failures.join('')}`, {
    hint: 'Start Docker, or point DOCKER_HOST at a running engine. To run without a sandbox, pass --host.',
  });
}

function fromDockerHost(address: string): Docker {
  // dockerode's SSH transport checks no host key.
  if (address.startsWith('ssh:')) throw new Error('ssh:// engines are not supported');
  return new Docker();
}

function ping(docker: Docker): Promise<void> {
  const request = { path: '/_ping', method: 'GET', statusCodes: { 200: true } };
  return new Promise((resolve, reject) => {
    docker.modem.dial({ ...request, abortSignal: AbortSignal.timeout(PING_TIMEOUT_MS) }, (error) =>
      error ? reject(error) : resolve(),
    );
  });
}
