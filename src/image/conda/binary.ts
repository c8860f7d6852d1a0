import { readFileSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import type { EngineContext } from '../../engine/engine.js';
import type { Caller } from '../../system/caller.js';
import { SandboxError } from '../../system/errors.js';
import { isFile } from '../../system/files.js';
import { obtainImage } from '../base.js';

export const OLDEST_MICROMAMBA = '2.8.1';
const OFFICIAL_IMAGE = 'mambaorg/micromamba:2.9.0';

/** The `e_machine` field of a Linux program's header, for each architecture. */
const ELF_MACHINES: Readonly<Record<string, number>> = { amd64: 62, arm64: 183 };

export function micromambaImage({ variables }: Caller): string {
  return variables.RUNNER_MICROMAMBA_IMAGE || OFFICIAL_IMAGE;
}

/** The path of the micromamba that the user's shell would run. */
export function ownMicromamba({ variables }: Caller): string | undefined {
  const onPath = (variables.PATH ?? '').split(delimiter).map((folder) => join(folder, 'micromamba'));
  const chosen = variables.MAMBA_EXE?.endsWith('/micromamba') ? [variables.MAMBA_EXE] : [];
  return [...chosen, ...onPath].find((path) => isAbsolute(path) && isFile(path));
}

/** The file's contents, if it is a Linux program for this architecture. */
export function readLinuxProgram(path: string, architecture: string): Buffer | undefined {
  const bytes = readFileSync(path);
  const isElf = bytes.length > 20 && bytes.toString('latin1', 0, 4) === '\x7fELF';
  return isElf && bytes.readUInt16LE(18) === ELF_MACHINES[architecture] ? bytes : undefined;
}

/** Copies micromamba out of its official image, which is pulled if need be, and never run. */
export async function readFromImage(context: EngineContext, reference: string): Promise<Buffer> {
  const { id } = await obtainImage(context, reference);
  const binary = await context.engine.images.readFile(id, '/bin/micromamba');
  if (!binary) throw new SandboxError(`/bin/micromamba in ${reference} is not a file`);
  return binary;
}
