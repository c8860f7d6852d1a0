// What a tree is made from, and its key: all that the step which unpacks it can see.
import { createHash } from 'node:crypto';
import { basename, join, relative } from 'node:path';
import type { ProjectReader, TreeInputs } from '../ecosystems/ecosystem.js';
import { languageOf, managerOf, MANAGERS, registryFileFilter } from '../ecosystems/index.js';
import { readAll } from '../ecosystems/manifests.js';
import { DEPENDENCIES_DIRECTORY, type Installation } from '../model/dependencies.js';
import type { PlanInputs, SandboxPlan } from '../sandbox/plan.js';
import { digestOf } from '../system/digest.js';
import { installedFolders } from './folders.js';
import { registrySecrets } from './registry-secrets.js';

/** The version of what a tree holds. It is part of every key. */
const TREE_FORMAT = 1;

export interface TreeRequest {
  readonly installation: Installation;
  /** Undefined if the installation can have no tree. */
  readonly inputs: TreeInputs | undefined;
  readonly key: string;
  /** The same for trees that differ only in their manifests, so that one can be made from another. */
  readonly lineage: string;
  /** The downloads that the step writes, and the project that they belong to unless all of the user's share them. */
  readonly downloads: { readonly digest: string; readonly project: string };
  /** Where the step has the workspace. */
  readonly workspace: string;
}

export function treeRequest(
  installation: Installation,
  plan: SandboxPlan,
  image: string,
  { caller, repository }: PlanInputs,
  project: ProjectReader,
): TreeRequest {
  const { environment, registries } = plan;
  const { workspace, manager } = installation;
  const inputs = environment.dependencies?.command
    ? undefined
    : languageOf(installation).treeInputs(installation, project);
  const files = inputs?.files ?? readAll(project, installation.manifests);
  const runsCode = inputs?.code !== 'none';
  const variables = Object.entries(project.variables).filter(
    ([name]) => (runsCode && inputs) || isDownloadVariable(name),
  );
  const secrets = environment.secrets.size > 0 ? [...registrySecrets(plan).keys()] : [];

  // Code may write anything, so what it has touched stays one checkout's. A worktree's is its repository's.
  const inRepository = repository?.folders[0]
    ? [repository.folders[0], relative(repository.root, workspace)]
    : [workspace];
  const isShared =
    !runsCode && managerOf(installation).verifiesCache && installation.hasLockFile && secrets.length === 0;
  const scope = runsCode ? ['code', workspace] : isShared ? [] : inRepository;
  const user = [caller.uid, environment.account.uid, environment.account.gid];
  // A cache may file a package by its name alone, and so serves only projects that name the same registries.
  const sources = [registries.variables, registries.files, variables, secrets, registrySettings(installation, files)];

  // Given a lock file's checksum, a manager takes a local package from its cache or an earlier tree, and not from the disk.
  const local = [...(inputs?.copied ?? [])].map((path) => [basename(path), hashOf(files.get(path) ?? '')] as const);
  const archives = local.filter(([name]) => /\.(tgz|tar|gz|zip)$/.test(name));

  const folders = installedFolders(environment).filter((folder) => folder.installation === installation);
  const settled = [TREE_FORMAT, manager, image, user, scope, sources, relative(workspace, installation.directory)];
  const hash = createHash('sha256').update(
    JSON.stringify([settled, folders.map(({ id }) => id), inputs?.code, inputs?.details]),
  );
  for (const [path, content] of files) {
    const keyed = inputs?.copied?.has(path) ? content : withoutVersion(installation, path, content);
    hash.update(`${relative(workspace, path)}\0${keyed.length}\0`).update(keyed);
  }
  const levelsUp = Math.max(0, ...[...files.keys()].map((path) => relative(workspace, path).split('../').length - 1));
  return {
    installation,
    inputs,
    key: hash.digest('hex').slice(0, 32),
    lineage: digestOf([settled, inRepository, levelsUp, settingsIn(installation, files).map(String), local]),
    downloads: { digest: digestOf([manager, user, scope, sources, archives]), project: isShared ? '' : workspace },
    workspace: join(DEPENDENCIES_DIRECTORY, `project${'/in'.repeat(levelsUp)}`),
  };
}

const hashOf = (content: string | Buffer): string => createHash('sha256').update(content).digest('hex');

/** The task's variables that a step with the open network gets. They must be addresses, as others can hold code. */
export const isDownloadVariable = (name: string): boolean =>
  MANAGERS.some(({ downloadVariables }) => downloadVariables?.test(name));

/** Latin-1 keeps every byte of a file that is no text. */
export function withoutVersion(installation: Installation, path: string, content: string | Buffer): string {
  return languageOf(installation).withoutVersion(basename(path), content.toString('latin1'));
}

/** The files that a step with the open network may see: the inputs, less any setting that could make a manager run code. */
export function safeFiles(
  installation: Installation,
  { files }: TreeInputs,
  projectFiles: () => readonly string[],
): Map<string, string | Buffer> | undefined {
  const language = languageOf(installation);
  function safeContent(path: string, content: string | Buffer): string | Buffer {
    if (language.programManifests.includes(basename(path))) return '';
    const filter = registryFileFilter(path, [language]) ?? 'whole';
    return filter === 'whole' ? content : filter(content.toString());
  }
  try {
    const extras = managerOf(installation).downloadExtras(installation, projectFiles);
    return (
      extras &&
      new Map([...extras, ...[...files].map(([path, content]) => [path, safeContent(path, content)] as const)])
    );
  } catch {
    // The install that then follows says best what is wrong with the file.
    return undefined;
  }
}

function settingsIn(installation: Installation, files: TreeInputs['files']): (string | Buffer)[] {
  const names = languageOf(installation).managers.flatMap(({ settingsFiles }) => Object.keys(settingsFiles));
  return names.flatMap((name) => files.get(join(installation.workspace, name)) ?? []);
}

function registrySettings(installation: Installation, files: TreeInputs['files']): string[] {
  return settingsIn(installation, files).flatMap((content) =>
    /registr/i.test(String(content)) ? String(content) : [],
  );
}
