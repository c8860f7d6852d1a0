import { NEUTRAL_ACCOUNT, type Environment, type Settings } from '../model/environment.js';
import type { Project } from '../model/project.js';
import type { Sourced } from '../model/source.js';
import { calledTasks } from '../model/task-calls.js';
import { bareName, type Task } from '../model/task.js';
import { workspaceOf } from '../model/workspace.js';
import type { Caller } from '../system/caller.js';
import { SandboxError, UsageError } from '../system/errors.js';
import { realPathOf } from '../system/files.js';
import { isWithin, rebase, resolvePath } from '../system/paths.js';
import { suggest } from '../system/suggest.js';
import { detectedLayer, type DetectedLayer } from './detected-layer.js';
import { chooseEnclosingFolder } from './enclosing-folder.js';
import { scopeOf } from './run-scope.js';
import { findService } from './services.js';
import { shellLayer } from './shell-layer.js';

/** Where an isolated sandbox holds the project. The path is fixed, so that builds cannot depend on the host's path. */
const ISOLATED_ROOT = '/workspace';

/** The environment of a task, or with no task the project's default one. `flags` is the strongest layer. */
export function resolveEnvironment(
  project: Project,
  task: Task | undefined,
  flags: Settings,
  caller: Caller,
  scope = scopeOf(project, task ? [task] : []),
): Environment {
  const { layers: own, profile } = layersOf(project, task, flags);
  if (profile && !project.profiles.has(profile.value)) throw unknownProfile(project, profile);

  const sandbox = task
    ? (strongest(own, 'sandbox') ?? {
        value: task.conventions.sandboxed,
        origin: { label: `the default for ${task.file}` },
      })
    : (flags.sandbox ?? { value: true, origin: { label: 'the default' } });
  const shell = sandbox.value && !task ? shellLayer(project, scope, caller) : undefined;
  // The shell's or called tasks' layers rank just beneath the last three: the task's table, runner.toml's and the
  // flags.
  const extraLayers = shell ? [shell.settings] : sandbox.value && task ? calledLayers(project, task) : [];
  const declared = own.toSpliced(-3, 0, ...extraLayers);
  const [image, install] = [strongest(declared, 'image'), strongest(declared, 'install')];
  const workspace = strongest(declared, 'workspace');
  const isolated = sandbox.value && workspaceOf({ workspace }).isReproducible;

  const above = sandbox.value
    ? chooseEnclosingFolder(project, scope, { withGit: workspaceOf({ workspace }).hasGit })
    : {};
  const top = above.held?.value ?? project.root;
  const detected: DetectedLayer = sandbox.value
    ? detectedLayer(project, task, { layers: declared, image, install, top }, scope)
    : { settings: {} };
  const layers = [detected.settings, ...declared];
  const declaredPackages = declared.flatMap((layer) => layer.packages ?? []);
  const packages = [...(detected.settings.packages ?? []), ...declaredPackages].filter(
    ({ value }) => !detected.superseded?.includes(value),
  );

  const secrets = mergeSecrets(layers);
  const [topdir, account] = isolated ? [ISOLATED_ROOT, NEUTRAL_ACCOUNT] : [top, caller];
  const patches = layers
    .flatMap((layer) => layer.patches ?? [])
    .map(({ value, origin }) => {
      const path = resolvePath(value.path, project.root, caller.home);
      const target = isWithin(top, path) ? rebase(path, top, topdir) : rebase(path, caller.home, account.home);
      return { value: { ...value, path, target, source: realPathOf(path) }, origin };
    });

  return {
    root: project.root,
    workdir: rebase(project.root, top, topdir),
    top,
    topdir,
    above: above.held,
    aboveGrant: above.granted,
    hostGrant:
      task?.conventions.sandboxed && !sandbox.value
        ? { kind: 'host', subject: bareName(task), origin: sandbox.origin }
        : undefined,
    withheld: [...(above.withheld ? [above.withheld] : []), ...(shell?.withheld ?? [])],
    install,
    dependencies: detected.dependencies,
    declared: { packages: lastOfEach(declaredPackages, String), stateKey: strongest(declared, 'stateKey') },
    warnings: [...(detected.warnings ?? []), ...(shell?.warnings ?? [])],
    account,
    owner: task?.id ?? '',
    images: project.images,
    cacheRegistry: project.cacheRegistry,
    locked: flags.locked,
    sandbox,
    image,
    profile,
    stateKey: unlessBlank(isolated ? flags.stateKey : strongest(layers, 'stateKey')),
    network: strongest(layers, 'network'),
    memory: strongest(layers, 'memory'),
    cpus: strongest(layers, 'cpus'),
    sshAgent: strongest(layers, 'sshAgent'),
    workspace,
    inputs: strongest(layers, 'inputs') && layers.flatMap((layer) => layer.inputs ?? []),
    outputs: layers.flatMap((layer) => layer.outputs ?? []),
    interactive: strongest(layers, 'interactive'),
    inheritCwd: strongest(layers, 'inheritCwd'),
    // Each package is ordered by its last mention, since of two versions of a package the later one wins.
    packages: lastOfEach(packages.toReversed(), (name) => name).reverse(),
    setup: layers.flatMap((layer) => layer.setup ?? []),
    ports: mergePorts(layers),
    patches: lastOfEach(patches, (patch) => patch.path),
    // A secret's name is never also a variable, through which its value would get in after all.
    variables: new Map(layers.flatMap((layer) => [...(layer.variables ?? [])]).filter(([name]) => !secrets.has(name))),
    secrets,
    hide: layers.flatMap((layer) => layer.hide ?? []),
    hostPorts: lastOfEach(
      layers.flatMap((layer) => layer.hostPorts ?? []),
      String,
    ),
    services: lastOfEach(
      layers.flatMap((layer) => layer.serviceNames ?? []),
      String,
    ).map((name) => findService(project.services, name)),
  };
}

/**
 * Whether a task is sandboxed. Unlike `resolveEnvironment`, this never throws, so a faulty task cannot spoil a listing.
 */
export function runsInSandbox(project: Project, task: Task): boolean {
  try {
    return strongest(layersOf(project, task, {}).layers, 'sandbox')?.value ?? task.conventions.sandboxed;
  } catch {
    return task.conventions.sandboxed;
  }
}

/** The layers of settings that apply to a task, weakest first, and the profile that they select. */
function layersOf(
  project: Project,
  task: Task | undefined,
  flags: Settings,
): { layers: Settings[]; profile?: Sourced<string> } {
  const shared = task ? task.shared : project.shared;
  const defaults = [shared?.defaults ?? {}, project.defaults];
  const specific = [shared?.stack ?? {}, task?.settings ?? {}, (task && project.overrides.get(task.id)) ?? {}, flags];
  const profile = unlessBlank(strongest([...defaults, ...specific], 'profile'));
  return {
    profile,
    layers: [...defaults, ...((profile && project.profiles.get(profile.value)?.()) ?? []), ...specific],
  };
}

/**
 * The settings of the tasks that a `fledge run …` command calls. They apply because those tasks run in the calling
 * task's sandbox.
 */
function calledLayers(project: Project, task: Task): Settings[] {
  const called = calledTasks(project.tasks, task).map((each) => [each.settings, project.overrides.get(each.id) ?? {}]);
  for (const key of ['network', 'workspace'] as const) {
    const values = called.flatMap((layers) => strongest(layers, key) ?? []).map(({ value }) => JSON.stringify(value));
    if (new Set(values).size <= 1) continue;
    throw new SandboxError(`\`${task.name}\` runs tasks that differ in \`${key}\`, so they cannot share its sandbox`, {
      location: task.origin.locate?.(),
      hint: 'List them in `deps`, where each has its own.',
    });
  }
  return called.flat().map((layer) => ({
    ...layer,
    inputs: undefined,
    // A format 1 lock records the image that the calling task asks for by itself.
    ...(project.images.format1Lock && { image: undefined, packages: undefined, setup: undefined }),
  }));
}

function strongest<Key extends keyof Settings>(layers: readonly Settings[], key: Key): Settings[Key] {
  return layers.findLast((layer) => layer[key] !== undefined)?.[key];
}

/** An empty string cancels what weaker layers set. */
function unlessBlank(setting: Sourced<string> | undefined): Sourced<string> | undefined {
  return setting?.value === '' ? undefined : setting;
}

function lastOfEach<T>(items: readonly Sourced<T>[], identity: (value: T) => string): Sourced<T>[] {
  return [...new Map(items.map((item) => [identity(item.value), item])).values()];
}

/** Ports add up like any list, except that an empty one turns forwarding off. */
function mergePorts(layers: readonly Settings[]): Settings['ports'] {
  if (strongest(layers, 'ports') === undefined) return undefined;
  const sinceLastReset = layers.slice(layers.findLastIndex((layer) => layer.ports?.length === 0) + 1);
  return lastOfEach(
    sinceLastReset.flatMap((layer) => layer.ports ?? []),
    (port) => String(port.host),
  );
}

/** For each name the strongest layer decides, and with an empty list of hosts it cancels the secret. */
function mergeSecrets(layers: readonly Settings[]): Environment['secrets'] {
  const all = new Map(layers.flatMap((layer) => [...(layer.secrets ?? [])]));
  return new Map([...all].filter(([, { value: hosts }]) => hosts.length > 0));
}

function unknownProfile(project: Project, { value: name, origin }: Sourced<string>): UsageError {
  return new UsageError(`there is no profile named \`${name}\``, {
    location: origin.locate?.(),
    hint: suggest(name, project.profiles.keys()) ?? `Define it as [profiles.${name}] in runner.toml.`,
  });
}
