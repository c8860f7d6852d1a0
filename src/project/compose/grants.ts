import type { Service } from '../../model/environment.js';
import type { GrantRequest } from '../../model/grants.js';
import type { Project } from '../../model/project.js';
import type { Caller } from '../../system/caller.js';
import { realPathOf } from '../../system/files.js';
import { isWithin } from '../../system/paths.js';
import { chooseEnclosingFolder } from '../enclosing-folder.js';
import type { RunScope } from '../run-scope.js';
import type { ComposeFiles } from './read.js';

interface Asker {
  readonly project: Project;
  readonly scope: RunScope;
  readonly caller: Caller;
  /** The outermost folder that the task's sandbox holds. */
  readonly top: string;
}

/** What the user has to allow before a service starts. One of runner.toml asks by its own settings instead. */
export function composeGrants({ image, origin, compose }: Service, files: ComposeFiles, asker: Asker): GrantRequest[] {
  if (!compose) return [];
  return [
    { kind: 'service', subject: image?.value ?? '', origin },
    ...compose.callerVariables.map((subject): GrantRequest => ({ kind: 'service-variable', subject, origin })),
    ...folderGrants(files, asker),
  ];
}

/** The Compose file may lie in a part of the repository that the project's own sandboxes do not hold. */
function folderGrants({ paths }: ComposeFiles, { project, scope, caller, top }: Asker): GrantRequest[] {
  const mounted = chooseEnclosingFolder(project, scope, { withGit: true }).held?.value ?? top;
  // A repository of dotfiles does not make the whole home the project's.
  const held = isWithin(mounted, caller.home) ? top : mounted;
  if (paths.every((path) => isWithin(realPathOf(held), path))) return [];
  const subject = project.enclosing().repository ?? top;
  return [{ kind: 'read', subject, origin: { label: 'the Compose file above the project' } }];
}
