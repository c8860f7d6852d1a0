import { join } from 'node:path';
import * as z from 'zod/mini';
import { messageOf, UsageError } from '../model/errors.js';
import { readSourceFile } from './source-file.js';
import { isFile } from './discover.js';

const LOCK_FILES = { 'bun.lockb': 'bun', 'bun.lock': 'bun', 'yarn.lock': 'yarn', 'pnpm-lock.yaml': 'pnpm' };
const LTS_NAMES: Readonly<Record<string, number>> = {
  fermium: 14,
  gallium: 16,
  hydrogen: 18,
  iron: 20,
  jod: 22,
  krypton: 24,
};
const SCRIPTS = ['build', 'test', 'lint', 'dev'];

/** Fields of another type are not ours to judge, and count as absent. */
const manifestSchema = z.object({
  scripts: z.catch(z.record(z.string(), z.unknown()), {}),
  packageManager: z.catch(z.string(), ''),
  engines: z.catch(z.object({ node: z.string() }), { node: '' }),
});

export interface NodeProject {
  readonly scripts: readonly string[];
  readonly manager: string;
}

export function readNodeProject(root: string): NodeProject {
  const { scripts, packageManager } = readManifest(root);
  const declared = /^(npm|pnpm|yarn|bun)(?=@|$)/.exec(packageManager)?.[0];
  const locked = Object.entries(LOCK_FILES).find(([file]) => isFile(join(root, file)))?.[1];
  return { scripts: Object.keys(scripts), manager: declared ?? locked ?? 'npm' };
}

function readManifest(root: string): z.infer<typeof manifestSchema> {
  const path = join(root, 'package.json');
  const text = isFile(path) ? readSourceFile(path, 'package.json').text : '{}';
  try {
    return manifestSchema.parse({ ...JSON.parse(text) });
  } catch (error) {
    throw new UsageError(`package.json is not valid JSON: ${messageOf(error)}`);
  }
}

/** `test`, and the other usual scripts that exist; or with `all`, every one of them. */
export function nodeTasks({ scripts, manager }: NodeProject, all: boolean): Record<string, string> {
  function command(script: string): string {
    // `bun test` and `bun build` are bun's own commands, not the package's scripts.
    const needsRun =
      manager === 'bun' ? script !== 'test' || scripts.includes(script) : manager === 'npm' && script !== 'test';
    return `${manager} ${needsRun ? 'run ' : ''}${script}`;
  }
  const wanted = SCRIPTS.filter((script) => all || script === 'test' || scripts.includes(script));
  return Object.fromEntries(wanted.map((script) => [script, command(script)]));
}

/** The Node.js and the package manager that the project asks for. */
export function nodePackages(root: string): string[] {
  const { packageManager, engines } = readManifest(root);
  const versionFile = ['.nvmrc', '.node-version'].find((name) => isFile(join(root, name)));
  const written = versionFile && readSourceFile(join(root, versionFile), versionFile).text.replace(/#.*/g, '').trim();
  const { manager } = readNodeProject(root);
  const version = /^\w+@(\d[^+]*)/.exec(packageManager)?.[1];
  // From version 2 on, Yarn is published under another name.
  const name = manager === 'yarn' && parseInt(version ?? '1') > 1 ? 'npm:@yarnpkg/cli-dist' : manager;
  const tools = version ? [`${name}@${version}`] : manager === 'npm' ? [] : [name];
  return [nodePackage(written || engines.node.trim()), ...tools];
}

function nodePackage(wanted: string): string {
  if (/^(node|stable|latest|current)$/.test(wanted)) return 'node';
  if (!/^(|\*|system|default|lts\/.*)$/.test(wanted)) return `node@${wanted.replace(/^v/, '')}`;
  const major = LTS_NAMES[wanted.slice('lts/'.length).toLowerCase()];
  return major ? `node@${major}` : 'node-lts';
}
