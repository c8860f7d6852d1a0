// What several languages do alike with their manifests.

import { resolve } from 'node:path';
import type { Installation } from '../model/dependencies.js';
import type { ProjectReader, TreeInputs } from './ecosystem.js';
import type { Folder } from './folder.js';

/** The files at these paths that the sandbox may see. */
export function readAll(project: ProjectReader, paths: Iterable<string>): Map<string, Buffer> {
  return new Map(
    [...paths].flatMap((path) => {
      const content = project.read(path);
      return content ? [[path, content] as const] : [];
    }),
  );
}

/** The inputs of a manager that unpacks from the manifests alone, and runs no code. */
export function manifestsOnly({ manifests }: Installation, project: ProjectReader): TreeInputs {
  return { files: readAll(project, manifests), code: 'none' };
}

/** The `version` of a manifest's own table, and in a lock file that of a package which comes from no registry. */
const OWN_VERSION = /^(\[(?:(?:workspace\.)?package|project|tool\.poetry)\]\s*\n(?:[^[\n].*\n|\n)*?)version\s*=.*\n/gm;
const OWN_LOCKED_VERSION =
  /^(\[\[package\]\]\nname = .*\n)version = .*\n(?=source = \{ (editable|virtual)|dependencies|\n|$(?![^]))/gm;

export function tomlWithoutVersion(name: string, text: string): string {
  return text.replace(name.endsWith('.lock') ? OWN_LOCKED_VERSION : OWN_VERSION, '$1');
}

/** The paths above a folder that a TOML manifest gives as `path = "…"`. */
export function tomlPaths(folder: Folder, file: string): string[] {
  const found = folder.text(file).matchAll(/^[^#\n]*\bpath\s*=\s*["'](\.\.\/[^"'\n]*)/gm);
  return [...found].map(([, path = '']) => resolve(folder.path, path));
}
