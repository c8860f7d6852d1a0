import { basename, join } from 'node:path';
import { languageOf, MANAGERS } from '../ecosystems/index.js';
import type { Dependencies, Installation } from '../model/dependencies.js';
import { allowedHosts, type Environment } from '../model/environment.js';
import { workspaceOf } from '../model/workspace.js';
import type { Diagnostic } from '../system/errors.js';
import { entriesIn } from '../system/files.js';
import type { StepResult } from './install-container.js';

/** How package managers say that they got no answer from a registry. */
const UNREACHABLE =
  /ENOTFOUND|EAI_AGAIN|ECONNREFUSED|ENETUNREACH|Name or service not known|(failure in|failed to lookup) (name resolution|address)|No address associated|Could(n't| not) resolve host|no such host|dial tcp|dns error|Network is unreachable|NewConnectionError|All attempts to connect|connection broken by|Connection aborted|ECONNRESET|socket hang up/i;

export interface InstallFailure extends StepResult {
  /** The installation that failed. Undefined if the `install` setting's own command failed. */
  readonly installation?: Installation;
}

/** The file from which an installation was detected, for messages. */
export const fileOf = ({ origin }: Installation): string => origin.label.replace(/^detected from /, '');

/** Explains why an install failed, and what to do about it. */
export function describeFailure(
  environment: Environment,
  { installation, status, output }: InstallFailure,
): Diagnostic {
  const skipInstallHint = 'To run without installing, pass --no-install or set `install = false`.';
  if (!installation) {
    return {
      message: `the \`install\` command exited with status ${status}`,
      location: environment.dependencies?.askedBy?.locate?.(),
      hint: skipInstallHint,
    };
  }
  const file = fileOf(installation);
  const isOutdated = MANAGERS.some(({ outdatedLock }) => outdatedLock && new RegExp(outdatedLock, 'i').test(output));
  const [cause, remedy] = isOutdated
    ? ['it is out of date', `Bring ${basename(file)} up to date with your package manager, and commit it.`]
    : !UNREACHABLE.test(output)
      ? [
          `the install exited with status ${status}`,
          `Its output above says why. If ${basename(file)} is damaged, restore it.`,
        ]
      : allowedHosts(environment)
        ? [
            'part of the install needs the network',
            "Install scripts get only the task's `network`: add the host to that.",
          ]
        : ['a server cannot be reached', 'Check your network, and your proxy and registry settings.'];
  return { message: `cannot install the dependencies in ${file}: ${cause}`, hint: `${remedy}\n${skipInstallHint}` };
}

/** How a run goes on after a failed install: with the project's own folders, with what there is, or not at all. */
export function afterFailure(
  environment: Environment,
  { askedBy, mayFail }: Dependencies,
  { installation, output }: InstallFailure,
): 'own-folders' | 'go-on' | 'stop' {
  if (installation && !askedBy) {
    const { afterFailure: remedy, ownFolder } = languageOf(installation);
    const own = ownFolder === undefined ? [] : entriesIn(join(installation.workspace, ownFolder));
    const hasOwn = own.some(({ name }) => !name.startsWith('.'));
    // An isolated copy has only what git tracks.
    if (remedy === 'own-folders' ? hasOwn && workspaceOf(environment).hasGit : UNREACHABLE.test(output)) return remedy;
  }
  return mayFail ? 'go-on' : 'stop';
}
