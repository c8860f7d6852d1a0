import { once } from 'node:events';
import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import Docker from 'dockerode';

export const docker = new Docker();

const ofProject = (root) => ({ label: [`dev.runner.project=${root}`] });

const allContainersOf = (root) => docker.listContainers({ all: true, filters: ofProject(root) });

/** The names of the spares that wait for a project that `project()` has made. */
export function waitingSpares(root) {
  const folder = join(root, '../home/.local/state/runner/spares-v1');
  return existsSync(folder) ? readdirSync(folder).filter((name) => !name.includes('.')) : [];
}

/** Not counting spares that are waiting. */
export async function containersOf(root) {
  const waiting = waitingSpares(root);
  return (await allContainersOf(root)).filter(({ Names }) => !waiting.includes(Names[0].slice(1)));
}

/** Resolves once each waiting spare has been started, with their names. */
export async function sparesReady(root) {
  const names = waitingSpares(root);
  for (const name of names) {
    const events = await docker.getEvents({ since: 1, filters: { container: [name], event: ['start', 'destroy'] } });
    // The engine remembers only its last few hundred events, so a start of long ago has to be seen from the state.
    const found = await docker
      .getContainer(name)
      .inspect()
      .catch(() => undefined);
    if (!found?.State.Running) await once(events, 'data');
    events.destroy();
  }
  return names;
}

export async function volumesOf(root) {
  return (await docker.listVolumes({ filters: ofProject(root) })).Volumes ?? [];
}

export function networksOf(root) {
  return docker.listNetworks({ filters: ofProject(root) });
}

/** Resolves once the engine has removed every container that the project has now; with `running`, of those that were started. */
export async function containersGone(root, { running = false } = {}) {
  const removals = (await containersOf(root))
    .filter(({ State }) => !running || State !== 'created')
    .map(({ Id }) => containerGone(Id));
  await Promise.all(removals);
}

/** Docker never answers a wait that arrives just as the removal ends, so the question is asked again now and then. */
export async function containerGone(id) {
  const abortSignal = AbortSignal.timeout(2_000);
  await docker.getContainer(id).wait({ condition: 'removed', abortSignal }).catch(Boolean);
  if (abortSignal.aborted) await containerGone(id);
}

/** A spare can be created just after the containers were listed, and then holds a volume or an image. */
async function despiteLateSpares(remove, tries = 5) {
  try {
    await remove();
  } catch (error) {
    if (error.statusCode !== 409 || tries === 0) throw error;
    await despiteLateSpares(remove, tries - 1);
  }
}

export const removeLeftovers = (root) => despiteLateSpares(() => removeAllOf(root));

async function removeAllOf(root) {
  // A spare whose project has gone never starts, and so has no event to wait for.
  if (waitingSpares(root).length > 0) await Promise.race([sparesReady(root), delay(5_000)]);
  // The spare of a workspace's package is labelled with that package, and holds the workspace's volumes.
  const containers = await docker.listContainers({ all: true, filters: { label: ['dev.runner.project'] } });
  for (const { Id, Labels } of containers)
    if (`${Labels['dev.runner.project']}/`.startsWith(`${root}/`)) await removeContainer(Id);
  // Another test's run may be clearing up the same things.
  const unlessGone = (error) => (error.statusCode === 404 ? undefined : Promise.reject(error));
  // Trees and downloads are shared, and so may be in use by another test's project.
  const shared = await sharedVolumesOf(root);
  for (const name of shared) await docker.getVolume(name).remove().catch(Boolean);
  for (const { Name } of await volumesOf(root))
    if (!shared.includes(Name)) await docker.getVolume(Name).remove().catch(unlessGone);
  for (const { Id } of await networksOf(root)) await docker.getNetwork(Id).remove().catch(unlessGone);
}

/** The trees that a project has made, and the downloads that are for its own registry. */
async function sharedVolumesOf(root) {
  const [records, npmrc] = ['.local/state/runner/store', '.npmrc'].map((path) => join(root, '../home', path));
  const used =
    existsSync(records) && existsSync(npmrc) ? readdirSync(records).map((name) => basename(name, '.json')) : [];
  const trees = (await volumesOf(root)).filter(({ Labels }) => Labels['dev.runner'] === 'tree');
  return [...trees.map(({ Name }) => Name), ...used.filter((name) => name.includes('_downloads-'))];
}

/** First ends the spares, and waits for the containers of ended runs, that still have it. */
export const removeImage = (reference) => despiteLateSpares(() => removeWithUsers(reference));

async function removeWithUsers(reference) {
  const { Id } = await docker.getImage(reference).inspect();
  const users = (await docker.listContainers({ all: true })).filter(({ ImageID }) => ImageID === Id);
  for (const container of users) await removeContainer(container.Id);
  await docker.getImage(Id).remove({ force: true });
}

function removeContainer(id) {
  const container = docker.getContainer(id);
  return container.remove({ force: true }).catch(() => containerGone(id));
}
