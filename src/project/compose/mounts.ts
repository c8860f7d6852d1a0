// What a Compose service's mounts become: kept folders, and copies of the project's files. Nothing of the host is mounted.
import { relative, resolve } from 'node:path';
import type { ComposeProject, ComposeService } from '../../formats/compose/model.js';
import type { ComposeDetails, DataFolder, ServiceFile } from '../../model/service.js';
import type { Origin } from '../../model/source.js';
import type { Diagnostic } from '../../system/errors.js';
import { isFile, realPathOf } from '../../system/files.js';

export interface ComposePlace {
  readonly root: string;
  /** The folder of the first Compose file. */
  readonly folder: string;
  readonly sight: ComposeDetails['sight'];
  /** Why a service may not have a path, as the end of a sentence about it. */
  readonly refusalOf: (path: string) => string | undefined;
}

export interface ServiceMounts {
  readonly data: DataFolder[];
  readonly files: ServiceFile[];
  readonly temporary: string[];
  readonly warnings: Diagnostic[];
}

export function mountsOf(service: ComposeService, project: ComposeProject, place: ComposePlace): ServiceMounts {
  const mounts: ServiceMounts = { data: [], files: [], temporary: [], warnings: [] };
  function leaveOut(what: string, origin: Origin): void {
    const message = `the service \`${service.name}\` runs without ${what}`;
    mounts.warnings.push({ message, location: origin.locate?.() });
  }
  function copy(path: string, target: string, isWritable: boolean, origin: Origin): void {
    const refusal = place.refusalOf(path);
    if (refusal) return leaveOut(`${path}, which ${refusal}`, origin);
    const isKept = isWritable && !isFile(path);
    if (isKept) mounts.data.push({ key: `./${relative(place.folder, path)}`, target });
    mounts.files.push({ source: realPathOf(path), target, isWritable: isKept });
  }

  for (const { value, origin } of service.volumes) {
    const { type, source, readOnly, options } = value;
    const target = folderName(value.target);
    if (type === 'tmpfs') mounts.temporary.push(target);
    else if (type === 'bind' && source !== undefined) copy(source, target, !readOnly, origin);
    else if (type !== 'volume' || options.includes('subpath')) leaveOut(`its mount at ${target}`, origin);
    else {
      mounts.data.push({ key: source ?? `${service.name}:${target}`, target });
      for (const key of project.volumes.get(source ?? '') ?? [])
        if (/^(external|driver_opts)$/.test(key.value))
          leaveOut(`\`${key.value}\`: ${target} is a volume of runner's own`, key.origin);
    }
  }
  for (const { value, origin } of service.files) {
    const { target, path, content } = value;
    if (content !== undefined) mounts.files.push({ target, content });
    else if (path !== undefined) copy(path, target, false, origin);
    else leaveOut(`${target}, which is external`, origin);
  }
  return mounts;
}

/** One spelling for a folder in a container, so that it can be compared with an image's volumes. */
const folderName = (path: string): string => resolve('/', path);
