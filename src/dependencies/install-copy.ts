import { join, relative } from 'node:path';
import { Readable } from 'node:stream';
import { pack } from 'tar-stream';
import { dependencyFolders } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import type { Listing } from '../model/workspace-files.js';
import type { SandboxSession } from '../sandbox/session.js';
import { rebase } from '../system/paths.js';
import { ownedBy } from '../system/tar-headers.js';
import { CopyFolder } from '../workspace/copy-folder.js';
import type { HiddenFiles } from '../workspace/hidden-files.js';
import { packFolder } from '../workspace/pack.js';
import { unpackChanges } from '../workspace/unpack.js';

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

  /** Copies files in, given their contents by their paths on the host. */
  async receiveManifests(files: ReadonlyMap<string, Buffer | string>): Promise<void> {
    const owner = ownedBy(this.environment.account);
    const archive = pack();
    const folders = new Set([this.environment.top]);
    for (const path of files.keys())
      for (let parent = join(path, '..'); !folders.has(parent) && parent !== '/'; parent = join(parent, '..'))
        folders.add(parent);
    for (const folder of [...folders].sort())
      archive.entry({ name: this.#containerPath(folder).slice(1), type: 'directory', mode: 0o755, ...owner });
    for (const [path, content] of files) archive.entry({ name: this.#containerPath(path).slice(1), ...owner }, content);
    archive.finalize();
    await this.session.container.put(Readable.from(archive, { objectMode: false }));
  }

  /** Copies `paths`, which are relative to `top`, into the container. Resolves with a listing of what was sent. */
  async receiveProject(paths: ReadonlySet<string>, hidden: HiddenFiles): Promise<Listing> {
    const { top, topdir, account: owner } = this.environment;
    const { archive, baseline } = packFolder(top, { owner, fixed: { paths, time: new Date() }, under: topdir, hidden });
    await this.session.container.put(archive).finally(() => archive.destroy());
    await this.#copy.noteStart();
    return baseline;
  }

  /** The files that the install has added to the copy or changed in it, by their paths from the top. */
  async written(sent: Listing, fileFor: (hash: string) => string): Promise<Listing> {
    const archive = await this.#copy.getChanges('skip');
    const changes = await unpackChanges(archive, { baseline: sent, fileFor, skipped: () => undefined });
    return new Map(
      changes.flatMap(({ path, after }) => (after && after.type !== 'directory' ? [[path, after] as const] : [])),
    );
  }

  #containerPath(path: string): string {
    return rebase(path, this.environment.top, this.environment.topdir);
  }
}
