// The repository that install scripts find in their copy of the project. Whatever they do to it is thrown away.
import { join } from 'node:path';
import { withoutLogin } from '../ecosystems/settings-text.js';
import { Git } from '../git/git.js';
import type { Environment } from '../model/environment.js';
import type { Share } from '../model/share.js';
import { workspaceOf } from '../model/workspace.js';
import type { PlanInputs } from '../sandbox/plan.js';
import type { Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { existingRealPath, readIfPresent } from '../system/files.js';
import type { InstallContainer } from './install-container.js';

const OBJECTS_DIRECTORY = '/run/runner-git-objects';

/** The file that git reads to find what a ref names. */
export const REFS_FILE = '.git/packed-refs';

/** The project's own objects, if the task has its history. */
export function historyShare(
  environment: Environment,
  { repository }: PlanInputs,
): Pick<Share, 'source' | 'target'> | undefined {
  const common =
    workspaceOf(environment).hasGit && repository?.root === environment.top ? repository.folders[0] : undefined;
  const source = common && join(common, 'objects');
  // A link that a task has put there could lead anywhere.
  return source && existingRealPath(source) === source ? { source, target: OBJECTS_DIRECTORY } : undefined;
}

/** What changes when a script that asks git about the checkout may get another answer. */
export function historyState(caller: Caller, top: string): string {
  const git = new Git(caller, top);
  return digestOf([git.ask(['show-ref', '--head', '--tags']), git.ask(['symbolic-ref', '-q', 'HEAD'])]);
}

/** Gives the copy a repository: with the project's history if the task has that, or else with at most its commit's id. */
export async function addRepository(container: InstallContainer, inputs: PlanInputs): Promise<void> {
  const { environment } = container;
  const { top, topdir } = environment;
  const git = new Git(inputs.caller, top);
  const history = historyShare(environment, inputs);
  const head = history && git.ask(['rev-parse', '--verify', '-q', 'HEAD']);
  if (!history || !head) {
    const commit = inputs.repository?.root === top ? git.ask(['cat-file', 'commit', 'HEAD']) : undefined;
    return container.runOrThrow({
      words: ['scratch_repository'],
      directory: top,
      variables: { RUNNER_COMMIT: commit ?? '' },
    });
  }
  const branch = git.ask(['symbolic-ref', '-q', 'HEAD']);
  const origin = git.ask(['config', 'remote.origin.url']);
  const shallow = readIfPresent(join(history.source, '../shallow'));
  const files = {
    HEAD: `${branch ? `ref: ${branch}` : head}\n`,
    'packed-refs': `${git.ask(['for-each-ref', '--format=%(objectname) %(refname)']) ?? ''}\n`.trimStart(),
    'objects/info/alternates': `${history.target}\n`,
    config: [
      head.length > 40 ? '[core]\nrepositoryformatversion = 1\n[extensions]\nobjectformat = sha256\n' : '',
      origin
        ? `[remote "origin"]\nurl = ${JSON.stringify(origin.includes('://') ? withoutLogin(origin) : origin)}\n`
        : '',
    ].join(''),
    ...(/^[\da-f\n]+$/.test(shallow) && { shallow }),
  };
  const inCopy = new Map(Object.entries(files).map(([name, text]) => [join(top, '.git', name), text]));
  await container.put(inCopy, topdir, [join(top, '.git/refs/heads'), join(top, '.git/hooks')]);
  await container.runOrThrow({ words: ['index_repository'], directory: top });
}
