// The copies of the project's files that a Compose service gets in place of mounts.
import { closeSync, constants, fstatSync, openSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Git } from '../git/git.js';
import { HiddenFiles } from '../git/hidden-files.js';
import type { ContainerFile } from '../model/container-shell.js';
import type { Service } from '../model/environment.js';
import { HideRules } from '../model/hide.js';
import type { Caller } from '../system/caller.js';
import { messageOf, SandboxError } from '../system/errors.js';
import { entriesIn, existingRealPath, isFile, realPathOf } from '../system/files.js';
import { isWithin } from '../system/paths.js';

const MAX_MIB = 256;
const MAX_FILES = 20_000;

/** `imageVolumes` are where the image keeps its data, over which nothing from a writable folder is ever copied. */
export function serviceFiles(service: Service, imageVolumes: readonly string[], caller: Caller): ContainerFile[] {
  const { compose, name, origin, data } = service;
  if (!compose?.files.length) return [];
  const { top, hide } = compose.sight;
  const hidden = new HiddenFiles(caller, top, new HideRules(hide));
  const left = { bytes: MAX_MIB * 1024 ** 2, files: MAX_FILES };

  /** A task may be swapping paths for links meanwhile, so the file that has been opened is the one that is judged. */
  function copyOf(path: string, target: string): ContainerFile[] {
    const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const opened = fstatSync(descriptor);
      const real = existingRealPath(`/proc/self/fd/${descriptor}`) ?? realPathOf(path);
      const isSame = statSync(real).ino === opened.ino;
      if (!opened.isFile() || !isSame || !isWithin(realPathOf(top), real) || hidden.hides(path) || hidden.hides(real))
        return [];
      if ((left.bytes -= opened.size) < 0 || --left.files < 0)
        throw new Error(`they are more than ${MAX_MIB} MiB or ${MAX_FILES} files`);
      // The image's own user has to be able to read it, whatever the caller's umask.
      return [{ path: target, content: readFileSync(descriptor), mode: opened.mode & 0o100 ? 0o755 : 0o644 }];
    } finally {
      closeSync(descriptor);
    }
  }
  function copiesOf(source: string, target: string, isWritable: boolean): ContainerFile[] {
    if (isFile(source)) return copyOf(source, target);
    const isData = imageVolumes.some((volume) => isWithin(target, volume));
    const isCovered = (path: string): boolean =>
      data.some((each) => each.target !== target && isWithin(target, each.target) && isWithin(each.target, path));
    const names = !isWritable
      ? filesBelow(source)
      : isData
        ? []
        : projectFilesIn(
            source,
            caller,
            imageVolumes.some((volume) => isWithin(volume, target)),
          );
    return names
      .filter((each) => isFile(join(source, each)) && !isCovered(join(target, each)))
      .flatMap((each) => copyOf(join(source, each), join(target, each)));
  }

  try {
    return compose.files.flatMap((file) =>
      'content' in file
        ? { path: file.target, content: file.content }
        : copiesOf(file.source, file.target, file.isWritable),
    );
  } catch (error) {
    throw new SandboxError(`cannot copy the files that the service \`${name}\` mounts: ${messageOf(error)}`, {
      location: origin.locate?.(),
      cause: error,
    });
  }
}

/** Links to folders are not followed. */
function filesBelow(folder: string): string[] {
  return entriesIn(folder).flatMap((entry) =>
    entry.isDirectory() ? filesBelow(join(folder, entry.name)).map((name) => join(entry.name, name)) : entry.name,
  );
}

/**
 * The files of a writable folder that are the project's own, and not what an earlier `docker compose up` has stored.
 * Within an image's volume, that has to be certain, so only tracked files count.
 */
function projectFilesIn(folder: string, caller: Caller, onlyTracked: boolean): string[] {
  const present = filesBelow(folder);
  if (present.length === 0) return [];
  const untracked = onlyTracked ? [] : ['--others', '--exclude-standard'];
  const listed = new Git(caller, folder).ask(['ls-files', '-z', '--cached', ...untracked])?.split('\0');
  return (listed ?? (onlyTracked ? [] : present)).filter(
    (name) => name !== '' && !/^\.(git)?(keep|ignore)$/.test(basename(name)),
  );
}
