// Which folders a task's stack is detected from. `stack.ts` detects that of each.

import type { Folder } from '../../ecosystems/folder.js';
import type { Installation } from '../../model/dependencies.js';
import type { Stack, StackRequest } from '../../model/project.js';
import type { Diagnostic } from '../../system/errors.js';
import { programsIn } from '../shell-commands.js';
import { projectsNamedIn } from './folders-below.js';
import { kindsIn, type FoundKind } from './kinds.js';
import { onePerTool, stackIn } from './stack.js';

/** What a sandboxed task needs, as far as the project's own files tell. */
export function detectStack(root: Folder, request: StackRequest): Stack {
  const folder = folderOfTask(root, request);
  const { file, program } = request.detected ?? {};
  if (!file || !program) return stackIn(folder, request);

  const start = root.at(request.directory ?? '.');
  const text = program.runsAnyProgram ? start.rawText(file) : '';
  const own = stackIn(folder, request, { ...program, origin: start.origin(file), text });
  if (!program.runsAnyProgram) return own;
  // What the task itself names comes first. The rest of the file may be reached through its deps and variables.
  const stacksNamedIn = (words: string): Stack[] =>
    projectsNamedIn(start, words).map((each) => stackIn(each, { ...request, script: '' }));
  const named = stacksNamedIn(request.script);
  return combined(named.length > 0 ? [...named, own] : [own, ...stacksNamedIn(text)], own);
}

/** One stack for several projects. A sandbox has one install for each language, so the first project's is taken. */
function combined(stacks: readonly Stack[], own: Stack): Stack {
  const warnings = stacks.flatMap((stack) => stack.warnings);
  const ofFolders = (): Installation[] => stacks.flatMap((stack) => (stack === own ? [] : stack.installations()));
  return {
    packages: onePerTool(stacks.flatMap(({ packages }) => packages)),
    superseded: stacks.flatMap(({ superseded }) => superseded),
    installations() {
      const all = stacks.flatMap((stack) => stack.installations());
      const first = ({ language }: Installation, among = all): Installation | undefined =>
        among.find((each) => each.language === language);
      const below = ofFolders();
      const left = below.find((each) => first(each, below)?.workspace !== each.workspace);
      if (left) warnings.push(secondInstall(left));
      return all.filter((each) => first(each) === each);
    },
    warnings,
  };
}

function secondInstall({ language, directory }: Installation): Diagnostic {
  return {
    message: `a sandbox has one install for ${language}, so this one goes without that of ${directory}`,
    hint: "If the task needs it, run that folder's own tasks, which `runner list` shows.",
  };
}

/**
 * The folder to detect from: a subfolder with its own project if `dir` or a leading `cd` leads there, or else the root.
 */
function folderOfTask(root: Folder, { directory = '.', script, lockedDetection, detected }: StackRequest): Folder {
  const start = root.at(directory).at(/^\s*cd\s+([\w./-]+)\s*(&&|;)/.exec(script)?.[1] ?? '.');
  const isInside = (folder: Folder): boolean => folder.path.startsWith(`${root.path}/`);
  const candidates = isInside(start) ? start.upwards().filter(isInside) : [];
  // A later kind takes the root's toolchain away only from a task that names it.
  const counts = ({ kind }: FoundKind): boolean =>
    detected !== undefined ||
    kind.since === undefined ||
    kind.programs.some((program) => programsIn(script).has(program));
  return candidates.find((folder) => kindsIn(folder, lockedDetection).some(counts)) ?? root;
}
