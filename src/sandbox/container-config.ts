import { basename } from 'node:path';
import { tetheredConfig } from '../engine/tethered.js';
import { LABEL, type ContainerConfig, type Mount } from '../engine/types.js';
import { digestOf } from '../model/digest.js';
import type { Caller, Environment } from '../model/environment.js';
import { STATE_DIRECTORY } from './variables.js';

/** The layout of a state volume, and how its name is derived. */
const STATE_FORMAT = '1';

/** The container for an environment. Pure, and free of the task's variables, which go with each command instead. */
export function containerConfig(environment: Environment, caller: Caller, image: string): ContainerConfig {
  const config = tetheredConfig(image, 'sandbox');
  return {
    ...config,
    User: `${caller.uid}:${caller.gid}`,
    Hostname: 'sandbox',
    Labels: { ...config.Labels, [`${LABEL}.project`]: environment.root },
    HostConfig: {
      ...config.HostConfig,
      Init: true,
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
  const identity = digestOf([root, stateKey.value, uid]);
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
      Source: ['runner', ...readable, identity].join('-'),
      Target: STATE_DIRECTORY,
      VolumeOptions: { NoCopy: true, Labels: labels, DriverConfig: { Name: 'local', Options: {} } },
    },
  ];
}
