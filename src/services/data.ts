// The volumes in which services keep their data.
import { basename, resolve } from 'node:path';
import { LABEL, type Labels, type VolumeMount } from '../engine/container-spec.js';
import type { Environment, Service } from '../model/environment.js';
import type { DataFolder } from '../model/service.js';
import type { Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';

/** The version of a data volume's naming scheme and labels. */
const DATA_FORMAT = '1';

const DATA_KIND = 'service-data';

/** The folder that a service and its data belong to. The packages of a repository share its Compose file's. */
export function homeOf({ compose }: Service, { root }: Pick<Environment, 'root'>): string {
  return compose?.folder ?? root;
}

/** What the service names, and the volumes of its image that no other mount has taken the place of. */
export function dataFolders({ name, data, compose }: Service, imageVolumes: readonly string[]): DataFolder[] {
  const taken = [...data, ...(compose?.files ?? [])].map(({ target }) => target).concat(compose?.temporary ?? []);
  const anonymous = imageVolumes.map((path) => resolve('/', path)).filter((target) => !taken.includes(target));
  return [...data, ...anonymous.map((target) => ({ key: `${name}:${target}`, target }))];
}

/** The labels that all of one user's data for a project has. */
export function dataLabels(home: string, { uid }: Caller): Labels {
  return { [LABEL]: DATA_KIND, [`${LABEL}.project`]: home, [`${LABEL}.uid`]: String(uid) };
}

export function dataVolumeName(home: string, { compose }: Service, key: string, { uid }: Caller): string {
  const readable = [basename(home), key].map((part) => part.replace(/[^\w.]+/g, '_').slice(0, 24));
  return ['runner', ...readable, digestOf([DATA_KIND, home, compose?.project, key, uid])].join('-');
}

/** The key by which `state list` shows a service's data. */
export const stateKeyOf = (service: string): string => `service:${service}`;

export function keptVolume(home: string, service: Service, { key, target }: DataFolder, caller: Caller): VolumeMount {
  const labels = {
    ...dataLabels(home, caller),
    [`${LABEL}.format`]: DATA_FORMAT,
    [`${LABEL}.key`]: stateKeyOf(service.name),
  };
  return { type: 'volume', name: dataVolumeName(home, service, key, caller), target, labels, startsFromImage: true };
}

/** A volume that goes with its set. If runner is killed, a later run removes it as a leftover. */
export function scratchVolume(set: string, root: string, { key, target }: DataFolder): VolumeMount {
  const labels = { [LABEL]: 'scratch', [`${LABEL}.project`]: root };
  return { type: 'volume', name: `${set}-${digestOf(key)}`, target, labels, startsFromImage: true };
}
