import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { relative } from 'node:path';
import type { Dependencies } from '../model/dependencies.js';

/** What a task's fingerprint has of its dependencies. With `top`, it is the same in every checkout. */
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
