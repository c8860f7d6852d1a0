import type { Purpose } from '../ecosystems/ecosystem.js';
import { languageOf, LANGUAGES, managerOf } from '../ecosystems/index.js';
import type { Installation } from '../model/dependencies.js';

/** A call of one shell function in an install's container. */
export interface Step {
  readonly words: readonly string[];
  /** The scripts that the function needs beside container/install-dependencies.sh. */
  readonly scripts?: readonly string[];
  readonly variables?: Readonly<Record<string, string>>;
  readonly installation?: Installation;
  /** The step's working directory, as a host path. Defaults to the installation's directory, or else to `top`. */
  readonly directory?: string;
}

export function managerStep(installation: Installation, purpose: Purpose, isDownloaded = false): Step {
  const [language, manager] = [languageOf(installation), managerOf(installation)];
  const own = language.step?.(installation, purpose);
  return {
    words: [`${manager.name}_${purpose}`, ...(own?.words ?? [])],
    scripts: [language.script?.text ?? '', manager.script],
    variables: {
      ...(installation.hasLockFile && { RUNNER_LOCKED: '1' }),
      ...(isDownloaded && { RUNNER_DOWNLOADED: '1' }),
      ...own?.variables,
    },
    installation,
  };
}

/** The step for the `install` setting's own command, which may call any language's tools. */
export function commandStep(command: string, directory: string): Step {
  const scripts = LANGUAGES.flatMap(({ script }) => script ?? []);
  return {
    words: ['custom', command, ...scripts.map(({ setup }) => setup)],
    scripts: scripts.map(({ text }) => text),
    directory,
  };
}
