import setupScript from '../../../container/setup.sh?raw';
import type { ContainerFile } from '../../model/container-shell.js';
import type { Supervisor } from '../protocol/supervisor.js';

export interface Directory {
  readonly path: string;
  readonly mode: number;
}

/**
 * Writes the files through the supervisor, which root can do, as on a rootless engine. That saves the tenth of a second
 * that the engine takes to unpack an archive. Resolves with false if the archive is needed after all.
 */
export async function writeAsRoot(
  supervisor: Supervisor,
  directories: readonly Directory[],
  files: readonly ContainerFile[],
): Promise<boolean> {
  if (files.some(({ content }) => typeof content !== 'string')) return false;
  const entries = [
    ...directories.flatMap(({ path, mode }) => ['folder', path, mode.toString(8)]),
    ...files.flatMap(({ path, content, mode = 0o644 }) => [mode.toString(8), path, content.toString()]),
  ];
  return (await supervisor.call(setupScript, 'write_as_root', ...entries)) === 'done\n';
}
