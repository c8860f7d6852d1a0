import type { Environment } from '../../model/environment.js';
import { workspaceName, workspaceOf, WORKSPACES, type Workspace } from '../../model/workspace.js';
import { BY_VALUE, strongest, unlessTyped, valuesOf, type Optional } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shown } from '../display.js';
import { scalar, type Flag } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    workspace: { value: Optional<Workspace> };
  }
}

const isolated = {
  takes: 'nothing',
  summary: 'Work on a reproducible copy of what git tracks or would track; only `outputs` come back.',
  impliesSandbox: true,
  read: (origin) => ({ value: 'isolated', origin }),
} satisfies Flag<Optional<Workspace>>;

export const workspace = {
  key: 'workspace',
  description: 'Whether the task works on the project or a copy, and what becomes of its changes.',
  form: scalar((z) => z.enum(WORKSPACES, `one of ${WORKSPACES.map((name) => `"${name}"`).join(', ')}`)),
  nearMiss: (value) => typeof value === 'string' && /^(read.?only|copy|review|isolated)$/i.test(value),
  flags: {
    review: {
      takes: 'nothing',
      exclusive: ['isolated'],
      summary: 'Work on a copy, whose changes wait for your review.',
      impliesSandbox: true,
      read: (origin) => ({ value: 'review', origin }),
    },
    isolated,
    cluster: { ...isolated, summary: undefined },
  },
  merge: strongest,
  explain: shown('container', 'workspace'),
  overview: {
    under: 'Files',
    lines: (workspace, { above }) => [
      workspaceOf({ workspace }).summary,
      ...(above ? [`has all of ${above.value}, which the project is in`] : []),
    ],
  },
  grant: 'none',
  widening: {
    aspects: {
      writes: {
        storedAs: 'list',
        of: (mode, environment) =>
          unlessTyped(mode, !workspaceOf(environment).guardsProject || writableOutputs(environment)),
        unlimited: "change the project's files directly",
        wider: (patterns) => `also write ${patterns} in the project`,
      },
      sight: {
        storedAs: 'list',
        of: (mode, environment) => unlessTyped(mode, workspaceOf(environment).hasGit || []),
        unlimited: 'see .git, and the files that git ignores',
      },
      git: {
        storedAs: 'list',
        of: (mode, environment) => unlessTyped(mode, workspaceOf(environment).isLive || []),
        unlimited: "change the project's .git directly",
      },
    },
  },
  personal: (workspace) => !workspaceOf({ workspace }).isLive,
  onHost: (mode, environment) => (mode && workspaceOf(environment).guardsProject ? { origin: mode.origin } : undefined),
  onCluster: 'holds',
  inInstall: 'inherited',
  inService: (mode, { origin }, task) => (workspaceOf(task).isReproducible ? mode : { value: 'read-only', origin }),
  inFingerprint: BY_VALUE,
  inIdentity: (workspace) => workspaceName({ workspace }),
  forJoining: { show: (workspace) => workspaceName({ workspace }) },
} satisfies Setting<'workspace'>;

/**
 * The output patterns that an isolated task may write to the project. A `!` pattern can be dropped or outranked, so
 * with one among them the patterns count as a whole.
 */
function writableOutputs(environment: Environment): string[] {
  const patterns = workspaceOf(environment).bringsBack === 'outputs' ? valuesOf(environment.outputs) : [];
  return patterns.some((pattern) => pattern.startsWith('!')) ? [patterns.join(' ')] : patterns;
}
