// Runs install scripts on a view, beside a throwaway copy of the project. So they change no tracked file and no hook.
import { createHash } from 'node:crypto';
import { dirname, join, relative } from 'node:path';
import { languageOf, MANAGERS } from '../ecosystems/index.js';
import type { EngineContext } from '../engine/engine.js';
import type { Entry } from '../model/changes.js';
import type { Installation } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import type { Listing } from '../model/workspace-files.js';
import type { PlanInputs, SandboxPlan } from '../sandbox/plan.js';
import type { SandboxSession } from '../sandbox/session.js';
import { listOf } from '../system/lists.js';
import { ancestorsOf } from '../system/paths.js';
import type { InstallFailure } from './failure.js';
import { besidePath, containerPath, dueInstallations, type InstalledFolder } from './folders.js';
import { InstallContainer } from './install-container.js';
import { InstallCopy } from './install-copy.js';
import { projectFiles, type ProjectFiles } from './project-files.js';
import type { Reader } from './project-reader.js';
import { noteBefore, readsOf, type Reads } from './reads.js';
import { addRepository, REFS_FILE } from './repository.js';
import { commandStep, ownStep, type Step } from './steps.js';

/**
 * Files that managers and hook installers write for themselves. The sandbox has no use for them, and the host must not
 * get them.
 */
const BY_PRODUCT = new RegExp(`(^|/)(${MANAGERS.map(({ byProducts }) => byProducts.source).join('|')})`);

export interface ScriptsRequest {
  readonly steps: readonly Step[];
  /** The folders that are mounted out of the way, and filled after the steps. */
  readonly beside: readonly InstalledFolder[];
  /** The generated files of an earlier install, which the copy goes without. */
  readonly leftOut: ReadonlySet<string>;
  readonly project: Reader;
  /** Whose scripts they are, if what they read is to be noted. */
  readonly notesReadsOf?: 'dependencies' | 'project';
  /** Where to keep the bytes of a generated file. */
  readonly fileFor: (hash: string) => string;
}

export interface ScriptsOutcome {
  readonly failure?: InstallFailure;
  /** The files that the scripts have made, and that git ignores. */
  readonly generated: Listing;
  /** Undefined if the reads were not noted, or a manifest has changed since the install began. */
  readonly reads?: Reads;
}

/** Whether the user or the project has turned off an installation's scripts. */
export function ignoresScripts({ registries }: SandboxPlan, installation: Installation, project: Reader): boolean {
  return (
    registries.ignoringScripts.includes(installation.manager) ||
    languageOf(installation).ignoresScripts?.(installation, project) === true
  );
}

/** The project's own part of an install: its scripts, or the `install` setting's command. */
export function ownSteps(plan: SandboxPlan, project: Reader): Step[] {
  const { environment } = plan;
  const command = environment.dependencies?.command;
  if (command !== undefined) return [commandStep(command, environment.root)];
  return dueInstallations(environment).flatMap((installation) =>
    (ignoresScripts(plan, installation, project) ? [] : languageOf(installation).ownSteps(installation, project)).map(
      (step) => ownStep(installation, step),
    ),
  );
}

/** `environment` is that of the session's container. */
export async function runScripts(
  context: Omit<EngineContext, 'engine'> & { readonly inputs: PlanInputs },
  session: SandboxSession,
  environment: Environment,
  request: ScriptsRequest,
): Promise<ScriptsOutcome> {
  const { caller, emit, inputs } = context;
  const { steps, beside, leftOut, project, notesReadsOf, fileFor } = request;
  const { top } = environment;
  const container = new InstallContainer(context, session, environment, (path) => containerPath(environment, path));
  const copy = new InstallCopy(session, environment);
  const files = projectFiles(caller, environment);
  const { paths, tooLarge } = files.visible(leftOut);
  if (tooLarge.length > 0) emit({ type: 'detail', text: `too large to copy for install scripts: ${listOf(tooLarge)}` });

  const before = notesReadsOf && noteBefore(caller, top, paths);
  const sent = await copy.receiveProject(paths, project.hidden);
  await addRepository(container, inputs);
  await copy.noteStart(before !== undefined);
  const failure = await runSteps(container, steps);
  const unread = before && (await copy.unread());
  if (beside.length > 0)
    await container.runOrThrow({
      words: ['copy_folders', ...beside.flatMap((each) => [each.targets[0], besidePath(each)])],
    });
  if (failure) return { failure, generated: new Map() };

  const generated = generatedAmong(context, environment, await copy.written(sent, fileFor), files, project);
  const manifests = dueInstallations(environment).flatMap((installation) => installation.manifests);
  if (!before || manifests.some((path) => differs(project.read(path), sent.get(relative(top, path)))))
    return { generated };

  // A manager lists the folders of a workspace to find its packages, and dependencies have no business there.
  const listedByManager = manifests.flatMap((path) => ancestorsOf(dirname(path)));
  const fromTop = (path: string): string => relative(top, path) || '.';
  const reads = readsOf({
    top,
    before,
    sent,
    unread,
    readHistory: unread?.paths.has(REFS_FILE) === false,
    text: steps.map(({ text = '' }) => text).join('\n'),
    directories: steps.map(({ directory = top }) => fromTop(directory)),
    covered: new Set([...manifests, ...(notesReadsOf === 'dependencies' ? listedByManager : [])].map(fromTop)),
    listedByManager: new Set(listedByManager.map(fromTop)),
    tracked: files.tracked,
  });
  return { generated, reads };
}

/** Another installation's steps still run after a failure, as the run may go on. So does what lets Python import the project. */
async function runSteps(container: InstallContainer, steps: readonly Step[]): Promise<InstallFailure | undefined> {
  let failure: InstallFailure | undefined;
  for (const step of steps) {
    const { installation } = step;
    if (installation && installation === failure?.installation && languageOf(installation).afterFailure !== 'go-on')
      continue;
    const result = await container.run(step);
    if (result.status !== 0) failure ??= { ...result, installation };
  }
  return failure;
}

function differs(content: Buffer | undefined, sent: Entry | undefined): boolean {
  return sent?.type === 'file' && (!content || sent.hash !== createHash('sha256').update(content).digest('hex'));
}

/** Picks the written files that a task may have: only those that git ignores. */
function generatedAmong(
  { emit }: Pick<EngineContext, 'emit'>,
  environment: Environment,
  written: Listing,
  files: ProjectFiles,
  { hidden }: Reader,
): Listing {
  const paths = [...written.keys()].filter((path) => !BY_PRODUCT.test(path) && !hidden.rules.hides(path));
  const ignored = files.ignoredAmong(paths.filter((path) => !files.tracked.has(path)));
  const others = paths.filter((path) => !ignored.has(path));
  noticeOf(emit, environment, 'the install wrote files that git does not ignore, and these stay as they were', others);
  return new Map([...written].filter(([path]) => ignored.has(path)));
}

/** Names paths, which start at the top, if there are any. */
export function noticeOf(
  emit: EngineContext['emit'],
  { root, top }: Environment,
  text: string,
  paths: readonly string[],
): void {
  if (paths.length > 0)
    emit({ type: 'notice', text: `${text}: ${listOf(paths.map((path) => relative(root, join(top, path))))}` });
}
