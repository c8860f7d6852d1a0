import type { Installation } from '../model/dependencies.js';
import type { Origin, Sourced } from '../model/source.js';
import type { Diagnostic } from '../system/errors.js';
import type { Folder } from './folder.js';

/** The inputs from which a kind of project works out its toolchain. */
export interface Detection {
  readonly folder: Folder;
  /** The file by which the kind was recognised. */
  readonly origin: Origin;
  /** The text of the task's commands. */
  readonly script: string;
  /** The text of everything in the same run, with its `outputs`. */
  readonly runText: string;
  /** The detection that runner.lock was made with. Undefined if there is no lock. */
  readonly lockedDetection?: number;
  /** The version of a tool in `packages`, or else in mise.toml or .tool-versions. */
  pinOf(tool: string): Sourced<string> | undefined;
  /** Whether `packages` has this very request. */
  isDeclared(request: string): boolean;
  warn(diagnostic: Diagnostic): void;
}

/** What a kind of project needs in a sandbox. */
export interface Toolchain {
  readonly packages: readonly Sourced<string>[];
  /** The dependencies to install, or undefined if there are none. A function, because finding out costs time. */
  installation?(): Installation | undefined;
  /** The project's own scripts that its tasks may run, which show what other programs they need. */
  readonly scripts?: string;
}

/** Package names, each marked with the same origin. */
export function withOrigin(origin: Origin, ...names: string[]): Sourced<string>[] {
  return names.map((value) => ({ value, origin }));
}

/** The toolchain of a kind that always has the same packages. */
export function fixedToolchain(...names: string[]): (detection: Detection) => Toolchain {
  return ({ origin }) => ({ packages: withOrigin(origin, ...names) });
}

/** What `look` finds in the nearest folder that has it, up to the repository's root. */
export function nearest<T>(start: Folder, look: (folder: Folder) => T | undefined): T | undefined {
  for (const folder of start.upwards()) {
    const found = look(folder);
    if (found !== undefined) return found;
  }
  return undefined;
}

/** A value marked with the file that it was found in. Undefined if the value is missing or empty. */
export function foundIn(folder: Folder, file: string, value: string | undefined): Sourced<string> | undefined {
  return value ? { value, origin: folder.origin(file, value) } : undefined;
}

/** The first word of a file such as .nvmrc, which may have comments. */
export function versionFile(folder: Folder, file: string): Sourced<string> | undefined {
  return foundIn(folder, file, /\S+/.exec(folder.text(file).replace(/#.*/g, ''))?.[0]);
}

/** A warning that a pinned version is passed over. */
export function unusablePin(tool: string, { value, origin }: Sourced<string>): Diagnostic {
  return {
    message: `runner has no ${tool} \`${value}\`, so the sandbox gets the usual release`,
    location: origin.locate?.(),
    hint: `To choose one, put "${tool}@VERSION" in \`packages\`; or use an \`image\` that has it.`,
  };
}
