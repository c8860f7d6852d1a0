import { createHash } from 'node:crypto';
import { basename } from 'node:path';
import { LABEL, type ContainerConfig, type Mount } from '../engine/types.js';
import type { Caller, Environment } from '../model/environment.js';
import { STATE_DIRECTORY } from './variables.js';

/** The layout of a state volume, and how its name is derived. */
const STATE_FORMAT = '1';

/** The container for an environment. Pure, and free of the task's variables, which go with each command instead. */
export function containerConfig(environment: Environment, caller: Caller, image: string): ContainerConfig {
  return {
    Image: image,
    // The supervisor: a shell that reads its standard input, and so ends when runner's connection does.
    Entrypoint: ['/bin/sh'],
    Cmd: ['-s'],
    OpenStdin: true,
    StdinOnce: true,
    AttachStdin: true,
    AttachStdout: true,
    AttachStderr: true,
    User: `${caller.uid}:${caller.gid}`,
    Hostname: 'sandbox',
    WorkingDir: '/',
    Labels: { [LABEL]: 'sandbox', [`${LABEL}.project`]: environment.root },
    Healthcheck: { Test: ['NONE'] },
    HostConfig: {
      Init: true,
      AutoRemove: true,
      CapDrop: ['ALL'],
      SecurityOpt: ['no-new-privileges'],
      LogConfig: { Type: 'none', Config: {} },
      Mounts: [...bindMounts(environment), ...stateMounts(environment, caller)],
    },
  };
}

export function bindMounts({ root, patches }: Environment): Mount[] {
  const writable = new Map([[root, true], ...patches.map(({ value }) => [value.path, value.writable] as const)]);
  return [...writable].map(([path, isWritable]) => ({
    Type: 'bind',
    Source: path,
    Target: path,
    ReadOnly: !isWritable,
  }));
}

/** Without a key, /state is a plain directory that goes with the container. */
function stateMounts({ root, stateKey }: Environment, { uid }: Caller): Mount[] {
  if (!stateKey) return [];
  // The uid counts so that one `sudo runner` cannot leave files that the next plain run may not touch.
  const identity = createHash('sha256')
    .update(JSON.stringify([root, stateKey.value, uid]))
    .digest('hex');
  const readable = [basename(root), stateKey.value].map((part) => part.replace(/[^\w.]+/g, '_').slice(0, 24));
  const labels = {
    [LABEL]: 'state',
    [`${LABEL}.format`]: STATE_FORMAT,
    [`${LABEL}.project`]: root,
    [`${LABEL}.key`]: stateKey.value,
    [`${LABEL}.uid`]: String(uid),
  };
  return [
    {
      Type: 'volume',
      Source: ['runner', ...readable, identity.slice(0, 16)].join('-'),
      Target: STATE_DIRECTORY,
      VolumeOptions: { NoCopy: true, Labels: labels, DriverConfig: { Name: 'local', Options: {} } },
    },
  ];
}
