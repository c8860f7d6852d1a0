import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import type { Caller } from '../../system/caller.js';
import { hashOfText } from '../../system/digest.js';
import { codeOf, SandboxError } from '../../system/errors.js';
import { dockerFolder, readDockerConfig } from './cli-config.js';

/** A place where an engine may answer. */
export interface Endpoint {
  /** The address, in the format of DOCKER_HOST. */
  readonly address: string;
  /** Where the address came from, such as DOCKER_HOST or a Docker context. */
  readonly source: string;
  /** Present for TLS: the folder with ca.pem, and perhaps cert.pem and key.pem. */
  readonly tls?: { readonly folder: string; readonly verifies: boolean };
}

const contextSchema = z.object({
  Endpoints: z.object({ docker: z.object({ Host: z.string(), SkipTLSVerify: z.optional(z.boolean()) }) }),
});

/**
 * The endpoints to try, in order. An engine that the user has chosen is the only one tried, since quietly using another
 * would be a surprise.
 */
export function endpointsFor(caller: Caller): Endpoint[] {
  const { DOCKER_HOST, DOCKER_CONTEXT, DOCKER_TLS_VERIFY, DOCKER_TLS, DOCKER_CERT_PATH } = caller.variables;
  if (DOCKER_HOST) {
    const address = DOCKER_HOST.includes('://') ? DOCKER_HOST : `tcp://${DOCKER_HOST}`;
    const secure = Boolean(DOCKER_TLS_VERIFY) || Boolean(DOCKER_TLS) || /^https:|:2376\/?$/.test(address);
    const tls = {
      folder: DOCKER_CERT_PATH || dockerFolder(caller),
      verifies: Boolean(DOCKER_TLS_VERIFY) || !DOCKER_TLS,
    };
    return [{ address, source: 'DOCKER_HOST', tls: secure ? tls : undefined }];
  }
  const context = DOCKER_CONTEXT || readDockerConfig(caller).currentContext;
  return context && context !== 'default' ? [contextEndpoint(caller, context)] : usualSockets(caller);
}

function contextEndpoint(caller: Caller, name: string): Endpoint {
  const folderIn = (kind: string): string => join(dockerFolder(caller), 'contexts', kind, hashOfText(name));
  try {
    const { Host, SkipTLSVerify = false } = contextSchema.parse(
      JSON.parse(readFileSync(join(folderIn('meta'), 'meta.json'), 'utf8')),
    ).Endpoints.docker;
    const folder = join(folderIn('tls'), 'docker');
    const tls = existsSync(folder) || SkipTLSVerify ? { folder, verifies: !SkipTLSVerify } : undefined;
    return { address: Host, source: `the Docker context ${name}`, tls };
  } catch (error) {
    throw new SandboxError(
      `the Docker context \`${name}\` ${codeOf(error) === 'ENOENT' ? 'does not exist' : 'cannot be read'}`,
      {
        hint: 'Choose another with `docker context use`, or set DOCKER_HOST.',
        cause: error,
      },
    );
  }
}

/** The sockets of well-known engines, starting with the one that `docker` itself would use. */
function usualSockets({ home, uid, variables }: Caller): Endpoint[] {
  const runtime = variables.XDG_RUNTIME_DIR || `/run/user/${uid}`;
  const sockets: [path: string, source: string][] = [
    ['/var/run/docker.sock', 'Docker'],
    [join(runtime, 'docker.sock'), 'rootless Docker'],
    [join(home, '.docker/run/docker.sock'), 'Docker Desktop'],
    [join(home, '.docker/desktop/docker.sock'), 'Docker Desktop on Linux'],
    [join(home, '.orbstack/run/docker.sock'), 'OrbStack'],
    [join(variables.COLIMA_HOME || join(home, '.colima'), 'default/docker.sock'), 'Colima'],
    [join(variables.XDG_CONFIG_HOME || join(home, '.config'), 'colima/default/docker.sock'), 'Colima'],
    [join(runtime, 'podman/podman.sock'), 'rootless Podman'],
    ['/run/podman/podman.sock', 'Podman'],
  ];
  // Any user can make a socket in a shared temporary folder, and only macOS gives each user a folder of their own.
  if (process.platform === 'darwin' && variables.TMPDIR)
    sockets.push([join(variables.TMPDIR, 'podman/podman-machine-default-api.sock'), 'Podman machine']);
  return sockets.map(([path, source]) => ({ address: `unix://${path}`, source }));
}
