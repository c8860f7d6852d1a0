// What each workspace mode means. Other code asks for a trait, and never compares a mode's name.
import type { Sourced } from './source.js';

export interface WorkspaceTraits {
  /** Whether the task works on a copy of the project. */
  readonly isCopied: boolean;
  /** Whether the task may write what it works on. */
  readonly isWritable: boolean;
  /** Whether the task has `.git`, and the files that git ignores. */
  readonly hasGit: boolean;
  /** Whether the task writes the project itself, and its `.git`, as it runs. */
  readonly isLive: boolean;
  /** What comes back from the copy. */
  readonly bringsBack: 'nothing' | 'outputs' | 'changes';
  /** Whether the mode is a restriction: only `outputs`, or what the user has reviewed, can reach the project. */
  readonly guardsProject: boolean;
  /** Whether later runs must find nothing of this one, such as its install, unless that has come back. */
  readonly isThrowaway: boolean;
  /** Whether the task gets the same user, paths, times and variables on every machine. */
  readonly isReproducible: boolean;
  /** What the task does with the project, for `explain`. */
  readonly summary: string;
}

const TRAITS = {
  mount: {
    isCopied: false,
    isWritable: true,
    hasGit: true,
    isLive: true,
    bringsBack: 'nothing',
    guardsProject: false,
    isThrowaway: false,
    isReproducible: false,
    summary: 'reads and writes the project',
  },
  'read-only': {
    isCopied: false,
    isWritable: false,
    hasGit: true,
    isLive: false,
    bringsBack: 'nothing',
    guardsProject: true,
    isThrowaway: false,
    isReproducible: false,
    summary: 'only reads the project',
  },
  copy: {
    isCopied: true,
    isWritable: true,
    hasGit: true,
    isLive: false,
    bringsBack: 'changes',
    guardsProject: false,
    isThrowaway: false,
    isReproducible: false,
    summary: 'works on a copy of the project, whose changes come back',
  },
  review: {
    isCopied: true,
    isWritable: true,
    hasGit: true,
    isLive: false,
    bringsBack: 'changes',
    guardsProject: true,
    isThrowaway: true,
    isReproducible: false,
    summary: 'works on a copy of the project, whose changes wait for your review',
  },
  isolated: {
    isCopied: true,
    isWritable: true,
    hasGit: false,
    isLive: false,
    bringsBack: 'outputs',
    guardsProject: true,
    isThrowaway: true,
    isReproducible: true,
    summary: 'works on a copy of what git tracks, and only its outputs come back',
  },
} as const satisfies Record<string, WorkspaceTraits>;

export type Workspace = keyof typeof TRAITS;

export const WORKSPACES = Object.keys(TRAITS) as Workspace[];

interface HasWorkspace {
  readonly workspace?: Sourced<Workspace>;
}

/** The mode's name, to show it or to tell environments apart. */
export function workspaceName({ workspace }: HasWorkspace): Workspace {
  return workspace?.value ?? 'mount';
}

export function workspaceOf(settings: HasWorkspace): WorkspaceTraits {
  return TRAITS[workspaceName(settings)];
}
