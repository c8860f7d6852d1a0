import { join } from 'node:path';
import type { ImageSettings } from '../model/packages.js';
import { isFile, readIfPresent } from '../system/files.js';
import { readSourceFile } from './source-file.js';

/** The rules that runner.lock holds its project to. Only two numbers are read; `readLock` reports a damaged file. */
export function rulesOfLock(root: string): Pick<ImageSettings, 'format1Lock' | 'lockedDetection'> {
  const path = join(root, 'runner.lock');
  try {
    if (!isFile(path)) return {};
    const { text } = readSourceFile(path, 'runner.lock');
    const numberOf = (key: string): string | undefined =>
      new RegExp(`^\\s*${key}\\s*=\\s*(\\d+)\\s*(#.*)?$`, 'm').exec(text)?.[1];
    return { format1Lock: numberOf('version') === '1', lockedDetection: Number(numberOf('detection') ?? 1) };
  } catch {
    return {};
  }
}

/** The base images that runner.lock has. Undefined if there is no such file. */
export function lockedBases(root: string): string[] | undefined {
  const path = join(root, 'runner.lock');
  if (!isFile(path)) return undefined;
  return [...readIfPresent(path).matchAll(/^\s*base\s*=\s*["']([^"']*)/gm)].map(([, base = '']) => base);
}
