// A tree is an installation's packages, unpacked, with no script run on them. It never changes once it is sealed.
//
// A volume's labels are fixed when it is made, so the seal is a second, empty volume, named by the tree's key. A tree
// whose maker was killed has none, and no run finds it.
import { isAbsolute, join, relative } from 'node:path';
import type { TreeInputs } from '../ecosystems/ecosystem.js';
import { managerOf } from '../ecosystems/index.js';
import { LABEL, type VolumeMount } from '../engine/container-spec.js';
import type { Volume } from '../engine/storage.js';
import { DEPENDENCIES_DIRECTORY, DOWNLOADS_DIRECTORY } from '../model/dependencies.js';
import { allowedHosts } from '../model/environment.js';
import { withSandbox } from '../sandbox/life.js';
import {
  createEntry,
  entryLabels,
  volumeName,
  type Entries,
  type Entry,
  type EntryDescription,
} from '../store/entries.js';
import { BYTES_LABEL } from '../store/trim.js';
import { noteUse } from '../store/use.js';
import { digestOf } from '../system/digest.js';
import type { InstallContext } from './context.js';
import { installedFolders, type InstalledFolder } from './folders.js';
import { InstallContainer, type StepResult } from './install-container.js';
import { planInstall } from './install-plan.js';
import {
  damagedTrees,
  emptyEntries,
  layerOf,
  placeOf,
  readOnlyMount,
  removeEntries,
  sizesOf,
  type Layer,
} from './layers.js';
import { projectFiles } from './project-files.js';
import { managerStep, type Switches } from './steps.js';
import { safeFiles, type TreeRequest } from './tree-request.js';

const SEAL_LABELS = { key: `${LABEL}.tree`, lineage: `${LABEL}.lineage`, holds: `${LABEL}.holds` };

export interface Tree {
  readonly layer: Layer;
  /**
   * `packages` that are ready, or `unbuilt packages` whose scripts remain to be run. A tree with `nothing` only notes
   * that these inputs cannot be unpacked apart from the project.
   */
  readonly holds: string;
}

type Unpacked = StepResult & { readonly bytes?: number };

const sealName = (key: string): string => `runner-tree-${key}`;

export const sealOf = ({ volumes }: Entry): Volume | undefined =>
  volumes.find(({ labels }) => SEAL_LABELS.key in labels);

/** Finds and makes the trees for one request. */
export class Trees {
  readonly #folders: InstalledFolder[];

  constructor(
    private readonly context: InstallContext,
    private readonly request: TreeRequest,
  ) {
    this.#folders = installedFolders(context.plan.environment).filter(
      (each) => each.installation === request.installation,
    );
  }

  find(entries: Entries): Tree | undefined {
    return this.#newest(entries, SEAL_LABELS.key, this.request.key);
  }

  /** Takes the seal off the request's tree, and forgets the downloads that no manager would check. */
  async discard(entries: Entries): Promise<void> {
    await this.context.engine.storage.removeVolume(sealName(this.request.key));
    if (this.request.downloads.project !== '') await entries.remove(this.#downloads.name).catch(() => false);
  }

  /** Unpacks a new tree, from the nearest of `entries` if there are any. Resolves with the step's result if it fails. */
  async make(inputs: TreeInputs, entries: Entries | undefined, runsScripts: boolean): Promise<Tree | StepResult> {
    const { context, request } = this;
    const { environment } = context.plan;
    const { installation } = request;
    const allFiles = (): string[] =>
      [...projectFiles(context.caller, environment).tracked].map((path) => join(environment.top, path));
    const safe = safeFiles(installation, inputs, allFiles);
    const isSafe = inputs.code === 'none';
    const files = isSafe ? safe : inputs.files;
    if (!files) return { status: 1, output: '' };

    const needsDownload = !isSafe && allowedHosts(environment) && safe;
    const download = needsDownload ? await this.#unpack(safe, { SAFE: true, DOWNLOADING: true }) : undefined;
    const switches = {
      SAFE: isSafe,
      DOWNLOADED: download?.status === 0,
      SCRIPTS: inputs.code === 'scripts' && runsScripts,
    };
    const mayUpdate = entries && isSafe && installation.hasLockFile && managerOf(installation).updatesTree;
    const seed = mayUpdate ? this.#newest(entries, SEAL_LABELS.lineage, request.lineage)?.layer : undefined;
    const volume = await createEntry(context, this.#newEntry());
    let tree: Tree | undefined;
    try {
      const result = await this.#unpack(files, switches, volume, seed);
      if (result.status !== 0) return result;
      const holds = result.notes?.has('needs a build') ? 'unbuilt packages' : 'packages';
      return (tree = await this.#seal(volume, holds, result));
    } finally {
      if (!tree) await removeEntries(context, [volume.name]);
    }
  }

  /** Notes that the inputs cannot be unpacked apart from the project, so that later runs need not try. */
  async noteUnusable(): Promise<void> {
    await this.#seal(await createEntry(this.context, this.#newEntry()), 'nothing');
  }

  get #downloads(): VolumeMount {
    const { digest, project } = this.request.downloads;
    const key = `${this.request.installation.manager} downloads`;
    const id = volumeName(project, key, digest);
    const labels = entryLabels(this.context.caller, { kind: 'downloads', id, project, key });
    return { type: 'volume', name: id, labels, target: DOWNLOADS_DIRECTORY };
  }

  #newEntry(): EntryDescription {
    const { workspace: project, manager } = this.request.installation;
    return { kind: 'tree', id: volumeName(project, `${manager} tree`), project, key: `${manager} tree` };
  }

  #newest(entries: Entries, label: string, value: string): Tree | undefined {
    const found = entries.all.flatMap((entry) => {
      const [seal, volume] = [sealOf(entry), entry.volumes.find(({ name }) => name === entry.id)];
      return volume && seal?.labels[label] === value ? { seal, volume } : [];
    });
    const [newest] = found.sort((one, other) => other.seal.created.getTime() - one.seal.created.getTime());
    return newest && this.#treeOf(newest.volume, newest.seal.labels[SEAL_LABELS.holds] ?? '');
  }

  #treeOf(volume: Volume, holds: string): Tree {
    return { layer: layerOf(volume, this.#folders, 'tree'), holds };
  }

  /** Without a volume, only the downloads are kept. */
  async #unpack(files: TreeInputs['files'], switches: Switches, volume?: Volume, seed?: Layer): Promise<Unpacked> {
    const { context, request } = this;
    const { installation, workspace } = request;
    const downloads = this.#downloads;
    const volumes = [
      downloads,
      ...(volume
        ? [{ type: 'volume', name: volume.name, labels: volume.labels, target: DEPENDENCIES_DIRECTORY } as const]
        : []),
      ...(seed ? [readOnlyMount(seed)] : []),
    ];
    const plan = planInstall(context.plan, switches.SAFE ? 'safe' : 'code', context.inputs, volumes);
    const inTree = ({ path }: InstalledFolder): string => (isAbsolute(path) ? path : join(workspace, path));
    const place = (path: string): string => join(workspace, relative(installation.workspace, path));

    return withSandbox(context.shared, plan, { image: context.image }, async (session) => {
      const container = new InstallContainer(context, session, plan.environment, place);
      await container.put(files, DEPENDENCIES_DIRECTORY, [installation.directory]);
      const isSeeded = seed !== undefined && (await damagedTrees(session.shell, [seed])).length === 0;
      if (isSeeded) {
        const pairs = this.#folders.flatMap((folder) => [join(placeOf(seed), folder.id), inTree(folder)]);
        await container.runOrThrow({ words: ['copy_folders', ...pairs] });
      }
      const result = await container.run(managerStep(installation, 'unpack', { ...switches, SEEDED: isSeeded }));
      if (result.status === 0 && volume)
        await container.runOrThrow({
          words: ['arrange_tree', ...this.#folders.flatMap((folder) => [inTree(folder), folder.id])],
        });
      const [downloaded, bytes] = await sizesOf(session.shell, [DOWNLOADS_DIRECTORY, DEPENDENCIES_DIRECTORY]);
      noteUse(context.caller, downloads.name, downloaded);
      return { ...result, bytes };
    });
  }

  /** Call once the step's container has gone. */
  async #seal(volume: Volume, holds: string, { bytes = 0, notes }: Partial<Unpacked> = {}): Promise<Tree> {
    const { engine, caller, image, plan } = this.context;
    const tree = this.#treeOf(volume, holds);
    // The engine follows a link to a lower layer on its own machine. This makes each of them a real folder, whatever ran.
    await engine.storage.unpackIn(
      volume,
      emptyEntries(plan.environment.account, tree.layer.folders, ['sealed']),
      image,
    );
    // An incomplete tree gets a key that no request has, so the next install tries again.
    const isWhole = notes?.has('incomplete') !== true;
    const key = isWhole ? this.request.key : digestOf(volume.name);
    // A seal may be left of a tree that was removed by hand.
    await engine.storage.removeVolume(sealName(key));
    await engine.storage.createVolume(sealName(key), {
      ...volume.labels,
      [SEAL_LABELS.key]: key,
      [SEAL_LABELS.lineage]: holds === 'nothing' || !isWhole ? '' : this.request.lineage,
      [SEAL_LABELS.holds]: holds,
      [BYTES_LABEL]: String(bytes),
    });
    noteUse(caller, volume.name, bytes);
    return tree;
  }
}
