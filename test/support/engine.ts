import Docker from 'dockerode';

export const docker = new Docker();

const ofProject = (root) => ({ label: [`dev.runner.project=${root}`] });

export function containersOf(root) {
  return docker.listContainers({ all: true, filters: ofProject(root) });
}

export async function volumesOf(root) {
  return (await docker.listVolumes({ filters: ofProject(root) })).Volumes ?? [];
}

export function networksOf(root) {
  return docker.listNetworks({ filters: ofProject(root) });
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
  // Another test's run may be clearing up the same things.
  const unlessGone = (error) => (error.statusCode === 404 ? undefined : Promise.reject(error));
  for (const { Name } of await volumesOf(root)) await docker.getVolume(Name).remove().catch(unlessGone);
  for (const { Id } of await networksOf(root)) await docker.getNetwork(Id).remove().catch(unlessGone);
}
