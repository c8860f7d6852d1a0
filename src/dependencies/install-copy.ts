import { relative } from 'node:path';
import readsScript from '../../container/reads.sh?raw';
import type { Entry } from '../model/changes.js';
import { dependencyFolders } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import type { Listing } from '../model/workspace-files.js';
import type { SandboxSession } from '../sandbox/session.js';
import { CopyFolder } from '../workspace/copy-folder.js';
import type { HiddenFiles } from '../git/hidden-files.js';
import { packFolder } from '../workspace/pack.js';
import { unpackChanges } from '../workspace/unpack.js';
import type { Unread } from './reads.js';

/** A folder that its owner cannot list is no reason for an install to fail. */
const LOCKED_FOLDERS = ['-o', '-type', 'd', '!', '-perm', '-500'];

/** The throwaway copy of the project that an install works on. */
export class InstallCopy {
  readonly #copy: CopyFolder;

  constructor(
    private readonly session: SandboxSession,
    private readonly environment: Environment,
  ) {
    const { top, topdir, dependencies } = environment;
    const patterns = dependencyFolders(dependencies).map(
      (path) => `./${relative(top, path).replace(/[\\*?[]/g, '\\$&')}`,
    );
    this.#copy = new CopyFolder({
      container: session.container,
      shell: session.shell,
      folders: [topdir, '/tmp/.runner-notes', '/tmp/.runner-written'],
      leftOut: [...LOCKED_FOLDERS, ...patterns.flatMap((pattern) => ['-o', '-path', pattern])],
      action: 'set up the install',
    });
  }

  /** Copies `paths`, which are relative to `top`, into the container. Resolves with a listing of what was sent. */
  async receiveProject(paths: ReadonlySet<string>, hidden: HiddenFiles): Promise<Listing> {
    const { top, topdir, account: owner } = this.environment;
    const { archive, baseline } = packFolder(top, { owner, fixed: { paths, time: new Date() }, under: topdir, hidden });
    await this.session.container.put(archive).finally(() => archive.destroy());
    return baseline;
  }

  /** Call once the copy is filled. Listing a folder reads it, and setting a file's time changes it, hence the order. */
  async noteStart(watchesReads: boolean): Promise<void> {
    const forget = (...tests: string[]): unknown =>
      watchesReads && this.session.shell.call(readsScript, 'forget_reads', this.environment.topdir, ...tests);
    await forget('-type', 'f');
    await this.#copy.noteStart();
    await forget('-type', 'd');
  }

  /** Undefined if the file system does not note reads. */
  async unread(): Promise<Unread | undefined> {
    const answer = await this.session.shell.call(readsScript, 'list_unread', this.environment.topdir);
    const [noted, ...lines] = answer.split('\n');
    const paths = new Set(lines.map((line) => line.replace(/^0 (\.\/)?/, '')));
    return noted === 'reads' || noted === 'copies' ? { paths, notesCopies: noted === 'copies' } : undefined;
  }

  /** The files that the install has added to the copy or changed in it, by their paths from the top. */
  async written(sent: Listing, fileFor: (hash: string) => string): Promise<Listing> {
    const archive = await this.#copy.getChanges('skip');
    const changes = await unpackChanges(archive, { baseline: sent, fileFor, skipped: () => undefined });
    // Managers make the programs of a workspace's packages executable, which is not worth a word.
    const hashOf = (entry: Entry | undefined): unknown => (entry?.type === 'file' ? entry.hash : entry);
    return new Map(
      changes.flatMap(({ path, after }) =>
        after && after.type !== 'directory' && hashOf(after) !== hashOf(sent.get(path)) ? [[path, after] as const] : [],
      ),
    );
  }
}
