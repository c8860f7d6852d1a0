import type Docker from 'dockerode';
import { SandboxError } from '../../system/errors.js';
import type { DockerConfig } from './container-config.js';
import { createVolume } from './storage.js';

/**
 * Moves mounts whose paths have a comma, quote or newline to `Binds`, because Podman joins a mount's fields with commas
 * and splits them again.
 */
export function adaptForPodman(config: DockerConfig): DockerConfig {
  const mounts = config.HostConfig?.Mounts ?? [];
  const awkward = mounts.filter(({ Source, Target }) => /[,"\n]/.test(Source + Target));
  const Binds = awkward.map(({ Source, Target, ReadOnly }) => {
    if (!(Source + Target).includes(':')) return `${Source}:${Target}:${ReadOnly ? 'ro' : 'rw'}`;
    throw new SandboxError(`Podman cannot mount ${Target}, as the path has both a colon and a comma or quote`, {
      hint: 'Rename it, or use Docker.',
    });
  });
  return {
    ...config,
    HostConfig: { ...config.HostConfig, Binds, Mounts: mounts.filter((mount) => !awkward.includes(mount)) },
  };
}

/**
 * Creates a container's volumes ahead of it, because Podman drops the labels of a volume that it creates for a mount.
 */
export async function createVolumes(docker: Docker, { HostConfig }: DockerConfig): Promise<void> {
  for (const { Source, VolumeOptions } of HostConfig?.Mounts ?? []) {
    if (!VolumeOptions) continue;
    await createVolume(docker, {
      Name: Source,
      Labels: VolumeOptions.Labels,
      DriverOpts: VolumeOptions.DriverConfig.Options,
    });
  }
}
