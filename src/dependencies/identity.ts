// Which tasks share an install.
import { join } from 'node:path';
import { languageOf } from '../ecosystems/index.js';
import type { Environment } from '../model/environment.js';
import { workspaceOf } from '../model/workspace.js';
import type { Caller } from '../system/caller.js';
import { isWithin } from '../system/paths.js';
import { dueInstallations } from './folders.js';
import { projectReader } from './project-reader.js';

/** The folder that an install belongs to. The packages of one workspace share theirs. */
export function projectOf({ dependencies, root }: Environment): string {
  return dependencies?.installations[0]?.workspace ?? root;
}

/** What tasks must have in common to share a view, beside the variables that its scripts were given. */
export function identityOf(environment: Environment, image: string, caller: Caller): unknown {
  const { dependencies, account, top, hide } = environment;
  const { isThrowaway, isWritable } = workspaceOf(environment);
  return [
    dependencies?.installations.map(({ manager, directory }) => [manager, directory]),
    [projectOf(environment), top, dependencies?.command, image, caller.uid, account.uid],
    // A read-only task has a view of its own, as other tasks run what is in theirs.
    [isThrowaway, isWritable],
    // Scripts that could see the hidden files, or a linked folder, may have copied them.
    hide.map(({ value }) => value),
    linkedPatches(environment).map(({ source }) => source),
  ];
}

/** The task's patches that hold a dependency. */
export function linkedPatches({ dependencies, patches, top }: Environment): Environment['patches'][number]['value'][] {
  const outside = dependencies?.installations
    .flatMap(({ localPaths }) => localPaths)
    .filter((path) => !isWithin(top, path));
  return patches.flatMap(({ value }) => (outside?.some((path) => isWithin(value.path, path)) ? value : []));
}

/**
 * The task's variables that the project's install scripts, or the files that those name, mention. The tasks of one run
 * share a container, and so a loopback, unless they differ in these.
 */
export function namedVariables(environment: Environment, caller: Caller): [string, unknown][] {
  if (environment.variables.size === 0) return [];
  const project = projectReader(environment, caller);
  const steps = dueInstallations(environment).flatMap((each) => languageOf(each).ownSteps(each, project));
  const command = { text: environment.dependencies?.command ?? '', directory: environment.root };
  const words = new Set(
    [...steps, command].flatMap(({ text, directory }) => {
      const files = text.split(/[\s"';&|<>=]+/).map((word) => project.read(join(directory, word)) ?? '');
      return [text, ...files].join('\n').split(/\W+/);
    }),
  );
  return [...environment.variables].flatMap(([name, { value }]) => (words.has(name) ? [[name, value]] : []));
}
