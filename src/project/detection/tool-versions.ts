import { tableOf, textOf, type Folder } from '../../ecosystems/folder.js';
import { TOOLS } from '../../ecosystems/index.js';
import { MISE_FILES } from '../../ecosystems/task-sources/mise.js';
import { catalogue } from '../../model/catalogue.js';
import type { Sourced } from '../../model/source.js';
import type { Diagnostic } from '../../system/errors.js';

/** The catalogue's names for the tools that mise and asdf call something else. */
const NAMES = new Map([
  ...Object.entries({ 'github-cli': 'gh', protoc: 'protobuf', postgresql: 'postgres' }),
  ...TOOLS.flatMap(({ aliases = {} }) => Object.entries(aliases)),
]);

/** Each tool that mise.toml or .tool-versions names, with its version as written. mise.toml and nearer files win. */
export function readToolVersions(start: Folder): Map<string, Sourced<string>> {
  const folders = start.upwards();
  const entries = [...folders.flatMap(miseTools), ...folders.flatMap(asdfTools)];
  const tools = new Map<string, Sourced<string>>();
  for (const [written, version] of entries) {
    // The aqua, ubi, github and asdf backends name a tool by its repository, whose last part is the usual name.
    const plain = written.replace(/^(core:|(aqua|ubi|github|asdf):.*\/)/, '').replace(/^pipx:/, 'pip:');
    const name = NAMES.get(plain) ?? plain;
    if (!tools.has(name)) tools.set(name, version);
  }
  return tools;
}

function miseTools(folder: Folder): [string, Sourced<string>][] {
  return MISE_FILES.filter((file) => folder.has(file)).flatMap((file) =>
    Object.entries(tableOf(folder.toml(file), 'tools')).map(([name, written]): [string, Sourced<string>] => {
      const [first] = [written].flat();
      const version = typeof first === 'number' ? String(first) : (textOf(first) ?? textOf(first, 'version'));
      return [name, { value: version?.replace(/^prefix:/, '') ?? 'latest', origin: folder.origin(file, name) }];
    }),
  );
}

function asdfTools(folder: Folder): [string, Sourced<string>][] {
  const lines = folder.text('.tool-versions').replace(/#.*/g, '').split('\n');
  return lines.flatMap((line): [string, Sourced<string>][] => {
    const [name, value = 'latest'] = line.split(/\s+/).filter(Boolean);
    return name === undefined ? [] : [[name, { value, origin: folder.origin('.tool-versions', name) }]];
  });
}

/** A package at a pinned version, if that is a number. */
export function atVersion(name: string, { value, origin }: Sourced<string>): Sourced<string> {
  const version = /^v?(\d[\w.]*)$/.exec(value)?.[1];
  return { value: version ? `${name}@${version}` : name, origin };
}

/** The package for a tool other than a language. Warns, and returns none, if no source has the tool. */
export function toolPackage(
  name: string,
  { value, origin }: Sourced<string>,
  warn: (diagnostic: Diagnostic) => void,
): Sourced<string>[] {
  const versioned = atVersion(name, { value, origin });
  if (/^(npm:[@\w][\w./-]*|pip:[\w.-]+)$/.test(name)) return [versioned];
  const definition = catalogue().packages.get(name);
  if (!definition) {
    warn({
      message: `no source has the tool \`${name}\`, so the sandbox goes without it`,
      location: origin.locate?.(),
      hint: 'If a task needs it, add a package that has it to `packages`, or define one in runner.toml.',
    });
    return [];
  }
  // Debian has one version of each program, which is seldom the pinned one.
  const isDebians = definition.apt !== undefined && !definition.conda && !definition.npm && versioned.value !== name;
  return isDebians
    ? [{ value: name, origin: { ...origin, label: `${origin.label}, at Debian's version` } }]
    : [versioned];
}
