import { statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { UsageError } from '../model/errors.js';

/** The project's files, relative to its root. */
export interface ProjectFiles {
  readonly root: string;
  readonly minimal?: string;
  readonly settings?: string;
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The nearest directory, going up, that holds a task file or runner.toml. With none, `start` is the root. */
export function discover(start: string): ProjectFiles {
  for (let root = start; ; root = dirname(root)) {
    const present = (...names: string[]): string[] => names.filter((name) => isFile(join(root, name)));
    const [minimal, secondMinimal] = present('minimal.toml', '.minimal/minimal.toml');
    if (secondMinimal) {
      throw new UsageError(`${root} has both minimal.toml and ${secondMinimal}`, { hint: 'Keep one of the two.' });
    }
    const [settings] = present('runner.toml');
    if (minimal ?? settings) return { root, minimal, settings };
    if (root === dirname(root)) return { root: start };
  }
}
