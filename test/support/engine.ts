import Docker from 'dockerode';

export const docker = new Docker();

const ofProject = (root) => ({ label: [`dev.runner.project=${root}`] });

export function containersOf(root) {
  return docker.listContainers({ all: true, filters: ofProject(root) });
}

export async function volumesOf(root) {
  return (await docker.listVolumes({ filters: ofProject(root) })).Volumes ?? [];
}

/** Resolves once the engine has removed every container that the project has now. */
export async function containersGone(root) {
  const removals = (await containersOf(root)).map(({ Id }) => docker.getContainer(Id).wait({ condition: 'removed' }));
  await Promise.allSettled(removals);
}

export async function removeLeftovers(root) {
  for (const { Id } of await containersOf(root)) {
    await docker
      .getContainer(Id)
      .remove({ force: true })
      .catch(() => containersGone(root));
  }
  for (const { Name } of await volumesOf(root)) await docker.getVolume(Name).remove();
}
