import {
  accessSync,
  chmodSync,
  constants,
  existsSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, relative } from 'node:path';
import type { Environment } from '../../model/environment.js';
import { BLANK } from '../../model/hide.js';
import type { Share } from '../../model/share.js';
import { cacheFolder, type Caller } from '../../system/caller.js';
import { digestOf } from '../../system/digest.js';
import { SandboxError } from '../../system/errors.js';
import { isWithin, rebase } from '../../system/paths.js';
import { privateTemporaryFolder } from '../../system/scratch.js';
import type { HiddenFiles } from '../../git/hidden-files.js';

/** A blank has its file's size, which keeps `git status` from calling it modified. A larger one is left empty. */
const MAX_BLANK_BYTES = 1024 * 1024;

/** The mounts that cover hidden files wherever the `bound` shares would show them, and that keep their folders in place. */
export function masksFor(
  hidden: HiddenFiles,
  bound: readonly Share[],
  /** The folders that the sandbox has volumes over. */
  covered: readonly string[],
  caller: Caller,
): Share[] {
  const masks = new Map<string, Share>();
  for (const [path, found] of hidden.entries) {
    if (covered.some((folder) => isWithin(folder, path))) continue;
    for (const share of bound.filter(({ source }) => isWithin(source, path))) {
      const target = rebase(path, share.source, share.target);
      if (
        bound.some((inner) => inner !== share && isWithin(share.target, inner.target) && isWithin(inner.target, target))
      )
        continue;
      // A link cannot be mounted over. What it leads to has a mask of its own.
      if (!found.isSymbolicLink())
        masks.set(target, { source: blankFor(caller, hidden, path), target, writable: false, role: 'mask' });
      // Renaming a folder would take a file out of the pattern's reach, for the next run to show.
      for (let source = dirname(path); share.writable && source !== share.source; source = dirname(source)) {
        const anchor: Share = {
          source,
          target: rebase(source, share.source, share.target),
          writable: true,
          role: 'anchor',
        };
        masks.set(anchor.target, anchor);
      }
    }
  }
  return [...masks.values()];
}

/** To patch a hidden path in is a contradiction, which the user has to settle. */
export function refuseHiddenPatches(hidden: HiddenFiles, { patches }: Environment): void {
  const patch = patches.find(({ value }) => hidden.covers(value.source));
  if (patch)
    throw new SandboxError(`cannot use ${patch.value.path} as a patch: it is hidden`, {
      location: patch.origin.locate?.(),
    });
}

/** An empty file or folder to mount over `path`, with blanks for what git tracks. Equal ones are made once, and shared. */
function blankFor(caller: Caller, hidden: HiddenFiles, path: string): string {
  const paths = new Set([path, ...[...hidden.tracked].filter((file) => isWithin(path, file))]);
  const contents = [...paths].map((file) => {
    const found = lstatSync(file);
    const size = hidden.tracked.has(file) && found.size <= MAX_BLANK_BYTES ? found.size : 0;
    const link = found.isSymbolicLink() ? readlinkSync(file) : undefined;
    return {
      name: relative(path, file),
      isFolder: found.isDirectory(),
      link,
      size,
      mode: found.mode & 0o100 ? 0o755 : 0o644,
    };
  });

  const folder = blanksFolder(caller);
  const blank = join(folder, digestOf(contents));
  if (existsSync(blank)) return blank;
  const temporary = `${blank}.${process.pid}`;
  for (const { name, isFolder, link, size, mode } of contents) {
    const file = join(temporary, name);
    mkdirSync(isFolder ? file : dirname(file), { recursive: true });
    if (link !== undefined) symlinkSync(link, file);
    else if (!isFolder) writeFileSync(file, Buffer.alloc(size, BLANK));
    if (link === undefined) chmodSync(file, isFolder ? 0o755 : mode);
  }
  // Another run may have made the same meanwhile, and have it mounted.
  if (existsSync(blank)) rmSync(temporary, { recursive: true });
  else renameSync(temporary, blank);
  return blank;
}

/** In the home if that can be written, since an engine in a virtual machine may be shown nothing else. */
function blanksFolder(caller: Caller): string {
  const usual = join(cacheFolder(caller), 'blanks-v1');
  try {
    mkdirSync(usual, { recursive: true, mode: 0o700 });
    accessSync(usual, constants.W_OK);
    return usual;
  } catch {
    return privateTemporaryFolder(caller, 'blanks-v1');
  }
}
