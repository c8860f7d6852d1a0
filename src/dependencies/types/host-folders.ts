// The folders on the host that hold an installation's types. A sandbox may have a volume mounted on any of them, so only
// what is inside is ever replaced.
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import * as z from 'zod/mini';
import type { HostTypes, InstalledFiles } from '../../ecosystems/ecosystem.js';
import { packageNamesIn, signOfInstall, TYPES_RECORD } from '../../ecosystems/host-types.js';
import { languageOf } from '../../ecosystems/index.js';
import type { Installation } from '../../model/dependencies.js';
import type { Environment } from '../../model/environment.js';
import { digestOf } from '../../system/digest.js';
import { codeOf, ExitStatus, messageOf, RunnerError } from '../../system/errors.js';
import { readIfPresent, realPathOf, statsOf } from '../../system/files.js';
import { rebase } from '../../system/paths.js';
import { readRecord } from '../../system/records.js';
import { removeAbandonedTemporaries, removeIfPresent, replaceAtomically } from '../../system/replace.js';
import { dueInstallations } from '../folders.js';
import { writeTree } from './tree.js';

const FORMAT = 1;

const recordSchema = z.object({
  version: z.literal(FORMAT),
  /** Digests of what was written, and of the names at the top of each folder. */
  content: z.string(),
  names: z.string(),
  /** The states of the sandbox's install that are known to give that content. */
  stamps: z.array(z.string()),
});

type TypesRecord = z.infer<typeof recordSchema>;

/** For a project that has never had the folder, and so does not ignore it. */
const IGNORE_ALL = '# Written by `runner types`.\n*\n';

export class TypesFolders {
  /** Those of each installation whose language has types. */
  static of(environment: Environment): TypesFolders[] {
    return dueInstallations(environment).flatMap((installation) => {
      const { types } = languageOf(installation);
      const [first] = installation.folders;
      return types && first !== undefined ? new TypesFolders(environment.top, installation, types, first) : [];
    });
  }

  private constructor(
    private readonly top: string,
    readonly installation: Installation,
    readonly types: HostTypes,
    /** The folder of the workspace's root. */
    readonly first: string,
  ) {}

  /** A path which shows that the folders are not runner's to change: a part of an install, or a link to one. */
  obstacle(): string | undefined {
    for (const folder of this.installation.folders) {
      const sign = statsOf(folder)?.isDirectory() === false ? folder : signOfInstall(folder, this.types);
      if (sign !== undefined) return sign;
    }
    return undefined;
  }

  /** Undefined if nothing has been written, or packages have been removed since. */
  record(): TypesRecord | undefined {
    const record = readRecord(join(this.first, TYPES_RECORD), recordSchema);
    return record?.names === this.#names() ? record : undefined;
  }

  keepRecord(content: string, stamps: readonly string[]): void {
    this.#inFolder(this.first, () => writeRecord({ content, names: this.#names(), stamps }));
  }

  /** Call only if there is no `obstacle`. Returns the paths that could not be written. */
  replace({ files, links }: InstalledFiles): string[] {
    const relativeLinks = new Map([...links].map(([path, target]) => [path, relative(dirname(path), target)]));
    return this.installation.folders.flatMap((folder) => {
      const inside = <T>(entries: ReadonlyMap<string, T>): Map<string, T> =>
        new Map(
          [...entries].flatMap(([path, value]) =>
            path.startsWith(`${folder}/`) ? [[path.slice(folder.length + 1), value]] : [],
          ),
        );
      const tree = { files: inside(files), links: inside(relativeLinks) };
      if (folder !== this.first && tree.files.size + tree.links.size === 0 && !hasRecord(folder)) return [];
      return this.#inFolder(folder, () => {
        // The record comes first, so that what a killed run has left is known for runner's.
        writeRecord({});
        if (!statsOf('.gitignore')) writeFileSync('.gitignore', IGNORE_ALL, { flag: 'wx' });
        return writeTree(packageNamesIn('.', this.types), tree).map((path) => join(folder, path));
      });
    });
  }

  /** Call only if there is no `obstacle`. Returns whether there was anything to remove. */
  remove(): boolean {
    const written = this.installation.folders.filter(hasRecord);
    for (const folder of written)
      this.#inFolder(folder, () => {
        writeTree(packageNamesIn('.', this.types), { files: new Map(), links: new Map() });
        removeAbandonedTemporaries('.');
        if (readIfPresent('.gitignore') === IGNORE_ALL) removeIfPresent('.gitignore');
        removeIfPresent(TYPES_RECORD);
      });
    return written.length > 0;
  }

  /**
   * Runs `work` with `folder` as the current directory. A running task can put a link in the place of any folder above,
   * and a relative path does not pass through those.
   */
  #inFolder<T>(folder: string, work: () => T): T {
    const [before, expected] = [process.cwd(), rebase(folder, this.top, realPathOf(this.top))];
    const refuseLink = (real: string): void => {
      if (real !== expected) throw new Error(`a link leads from there to ${real}`);
    };
    try {
      refuseLink(realPathOf(folder));
      if (!existsSync(folder)) mkdirSync(folder);
      process.chdir(folder);
      refuseLink(realPathOf('.'));
      return work();
    } catch (error) {
      const reason = codeOf(error) === 'EACCES' ? 'permission denied' : messageOf(error);
      const message = `cannot change the types in ${relative(this.top, folder)}: ${reason}`;
      throw new RunnerError(ExitStatus.failure, message, { cause: error });
    } finally {
      process.chdir(existsSync(before) ? before : this.top);
    }
  }

  #names(): string {
    return digestOf(this.installation.folders.map((folder) => packageNamesIn(folder, this.types)));
  }
}

const hasRecord = (folder: string): boolean => statsOf(join(folder, TYPES_RECORD)) !== undefined;

function writeRecord(fields: object): void {
  const text = JSON.stringify({ version: FORMAT, ...fields });
  replaceAtomically(TYPES_RECORD, (temporary) => writeFileSync(temporary, text, { flag: 'wx' }));
}
