import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import stampsScript from '../../container/stamps.sh?raw';
import type { ContainerShell } from '../model/container-shell.js';
import { DEPENDENCIES_DIRECTORY, dependencyFolders, type Dependencies } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { rebase } from '../system/paths.js';

/** A hash of everything that calls for a new install when it changes, except the image. With `top`, it is the same in every checkout. */
export function fingerprintOf({ installations, command }: Dependencies, top?: string): string {
  const hash = createHash('sha256').update(JSON.stringify([command, installations.map(({ details }) => details)]));
  for (const path of installations.flatMap(({ manifests }) => manifests)) {
    const bytes = bytesOf(path);
    hash.update(`${top === undefined ? path : relative(top, path)}\0${bytes.length}\0`).update(bytes);
  }
  return hash.digest('hex');
}

/** Reads a manifest. An unreadable one counts as empty, which leaves the install to report the problem. */
function bytesOf(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch {
    return Buffer.alloc(0);
  }
}

/**
 * The mark of a finished install: a file with its fingerprint in each volume, so that emptying one is noticed. The
 * stamp is removed before an install and written after it, so a failed or killed install leaves none.
 */
export class Stamp {
  readonly #files: readonly string[];

  constructor(
    private readonly shell: ContainerShell,
    { dependencies, top, topdir }: Environment,
    private readonly fingerprint: string,
  ) {
    const folders = dependencyFolders(dependencies).map((folder) => rebase(folder, top, topdir));
    this.#files = [...folders, DEPENDENCIES_DIRECTORY].map((folder) => `${folder}/.runner-installed`);
  }

  async isCurrent(): Promise<boolean> {
    return (await this.shell.call(stampsScript, 'compare_stamps', this.fingerprint, ...this.#files)) === '';
  }

  async remove(): Promise<void> {
    await this.shell.call(stampsScript, 'remove_stamps', ...this.#files);
  }

  async write(): Promise<void> {
    await this.shell.call(stampsScript, 'write_stamps', this.fingerprint, ...this.#files);
  }
}
