import type { OwnStep } from '../ecosystems/ecosystem.js';
import { languageOf, LANGUAGES, managerOf } from '../ecosystems/index.js';
import type { Installation } from '../model/dependencies.js';

/** A call of one shell function in an install's container. */
export interface Step {
  readonly words: readonly string[];
  /** The scripts that the function needs beside container/install-dependencies.sh. */
  readonly scripts?: readonly string[];
  readonly variables?: Readonly<Record<string, string>>;
  readonly installation?: Installation;
  /** The step's working directory, as a host path. */
  readonly directory?: string;
  /** The commands of the project's that it runs. */
  readonly text?: string;
}

/** The switches that container/install-dependencies.sh describes. */
export type Switches = Partial<Record<'SAFE' | 'DOWNLOADING' | 'DOWNLOADED' | 'SEEDED' | 'SCRIPTS', boolean>>;

export function managerStep(
  installation: Installation,
  name: 'unpack' | 'build' | 'install',
  switches: Switches,
): Step {
  const own = languageOf(installation).step?.(installation, switches.SAFE === true);
  const on = Object.entries({ ...switches, LOCKED: installation.hasLockFile }).filter(([, isOn]) => isOn);
  return {
    words: [`${installation.manager}_${name}`, ...(own?.words ?? [])],
    scripts: scriptsOf(installation),
    variables: { ...Object.fromEntries(on.map(([each]) => [`RUNNER_${each}`, '1'])), ...own?.variables },
    installation,
    directory: installation.directory,
  };
}

export function ownStep(installation: Installation, step: OwnStep): Step {
  const variables = { ...step.variables, RUNNER_LOCKED: installation.hasLockFile ? '1' : '' };
  return { ...step, variables, scripts: scriptsOf(installation), installation };
}

/** The step for the `install` setting's own command, which may call any language's tools. */
export function commandStep(command: string, directory: string): Step {
  const scripts = LANGUAGES.flatMap(({ script }) => script ?? []);
  return {
    words: ['custom', command, ...scripts.map(({ setup }) => setup)],
    scripts: scripts.map(({ text }) => text),
    directory,
    text: command,
  };
}

function scriptsOf(installation: Installation): string[] {
  return [languageOf(installation).script?.text ?? '', managerOf(installation).script];
}
