import { Readable } from 'node:stream';
import type Docker from 'dockerode';
import type { ContainerSpec } from '../container-spec.js';
import type { EngineStorage, Volume } from '../storage.js';
import { removeContainer } from './container.js';
import { measureDiskUsage } from './disk-usage.js';
import { request, slowRequest, unlessMissing } from './errors.js';
import { findLeftovers } from './leftovers.js';

/** `create` makes a container, and does not start it. */
export function dockerStorage(
  docker: Docker,
  create: (spec: ContainerSpec) => Promise<Docker.Container>,
): EngineStorage {
  return {
    usage: (ignored = []) => measureDiskUsage(docker, ignored),
    leftovers: () => findLeftovers(docker),
    hasVolume: async (name) =>
      (await request(`look for the volume ${name}`, unlessMissing(docker.getVolume(name).inspect()))) !== undefined,
    async volumes(labels) {
      const filters = { label: Object.entries(labels).map(([name, value]) => `${name}=${value}`) };
      const { Volumes } = await request('list volumes', docker.listVolumes({ filters }));
      // Podman lists the volumes that have any one of the labels.
      return ((Volumes as typeof Volumes | null) ?? [])
        .map(volumeOf)
        .filter((volume) => Object.entries(labels).every(([name, value]) => volume.labels[name] === value));
    },
    createVolume: async (name, labels) =>
      volumeOf(await request(`create the volume ${name}`, createVolume(docker, { Name: name, Labels: labels }))),
    async unpackIn({ name, labels }, archive, image) {
      const path = '/runner-volume';
      const mounts = [{ type: 'volume', name, labels, target: path }] as const;
      const container = await create({ image, purpose: 'copy', network: 'none', mounts });
      await request(`write to the volume ${name}`, container.putArchive(Readable.from([archive]), { path })).finally(
        () => removeContainer(container),
      );
    },
    async removeVolume(name) {
      await slowRequest(`remove the volume ${name}`, unlessMissing(docker.getVolume(name).remove()));
    },
  };
}

/** Where the name is taken, Docker answers with the volume that has it, and Podman may answer with an error. */
export async function createVolume(
  docker: Docker,
  options: Docker.VolumeCreateOptions & { readonly Name: string },
): Promise<Docker.VolumeInspectInfo> {
  const failure = await docker.createVolume(options).then(
    () => undefined,
    (error: unknown) => error,
  );
  return docker
    .getVolume(options.Name)
    .inspect()
    .catch((error: unknown) => {
      throw failure ?? error;
    });
}

function volumeOf({ Name, Labels, Mountpoint, CreatedAt }: Docker.VolumeInspectInfo & { CreatedAt?: string }): Volume {
  return { name: Name, labels: { ...Labels }, path: Mountpoint, created: new Date(CreatedAt ?? 0) };
}
