import type { Settings } from './environment.js';
import type { Diagnostic } from './errors.js';
import type { Lane } from './lane.js';
import type { ImageSettings } from './packages.js';
import type { Service } from './service.js';
import type { Sourced } from './source.js';
import type { TaskIndex } from './task-index.js';
import type { SharedSettings, Task } from './task.js';

/** What one task file contributes to a project. */
export interface TaskFile {
  readonly tasks: readonly Task[];
  readonly lanes?: readonly Lane[];
  /** The task to run when none is named. With a warning, it is only a fallback. */
  readonly defaultTask?: { readonly id: string; readonly warning?: Diagnostic };
  /** For its own tasks, and for `shell` and `exec`. */
  readonly shared?: SharedSettings;
  readonly profiles?: ReadonlyMap<string, Settings>;
  /** Files besides the manifests whose version a release changes. */
  readonly releaseFiles?: readonly Sourced<string>[];
  /** The exit status for an unknown task, if this is the project's only task file. */
  readonly statusWhenUnknown?: number;
  /** Whether a project with this file and no tasks is an error. */
  readonly requiresTasks?: boolean;
  readonly warnings: readonly Diagnostic[];
  /** Warnings that only `validate` gives, as the format promises silence. */
  readonly remarks?: () => readonly Diagnostic[];
}

export interface Project {
  readonly root: string;
  /** The files that were read, relative to the root. */
  readonly files: readonly string[];
  readonly tasks: TaskIndex;
  /** Whether the tasks come from the kind of project, there being no task file. */
  readonly autoDetected: boolean;
  readonly lanes: ReadonlyMap<string, Lane>;
  readonly defaultTask: TaskFile['defaultTask'];
  /** Why there is nothing to list or run, when that is an error. */
  readonly noTasks?: Diagnostic;
  /** For every task. */
  readonly defaults: Settings;
  readonly shared?: SharedSettings;
  readonly images: ImageSettings;
  readonly services: ReadonlyMap<string, Service>;
  /** What the kind of project calls for. Looking costs time, so it waits until a sandbox needs it. */
  detectedStack(task: Task): Settings;
  /** Each profile's layers, weakest first. */
  readonly profiles: ReadonlyMap<string, () => readonly Settings[]>;
  /** What runner.toml adds to tasks, by id. */
  readonly overrides: ReadonlyMap<string, Settings>;
  readonly releaseFiles: readonly Sourced<string>[];
  readonly warnings: readonly Diagnostic[];
  remarks(): readonly Diagnostic[];
}
