import type { Sourced } from '../model/source.js';
import { SandboxError } from '../system/errors.js';
import { raisedToFloor } from './conda/versions.js';
import { resolvePackageName, type NameSettings, type ResolvedPackage } from './names.js';
import { SOURCES, splitVersion, validateSpec, type PackageSpec, type Source } from './package-spec.js';

/** The package that provides the installer for each source. */
const INSTALLERS = { npm: 'node-lts', pip: 'python' } as const;

/** One package, with its version applied. */
export interface SelectedPackage
  extends
    Omit<ResolvedPackage, Source | 'node' | 'versioned' | 'official' | 'older'>,
    Record<Source, readonly PackageSpec[]> {
  readonly name: string;
  readonly request: Sourced<string>;
  /** A range of Node.js versions. */
  readonly node?: string;
  /** The only programs of its conda-forge packages to put on PATH. */
  readonly programs?: readonly string[];
  readonly copy?: { readonly image: string; readonly folders: readonly string[] };
}

interface Choice {
  readonly spec: PackageSpec;
  readonly meaning: ResolvedPackage;
  /** A version that the user wrote beats one that another package asks for, which beats none. */
  readonly weight: number;
}

/** Resolves package requests, given weakest first, and the packages that they need. The result is sorted by name. */
export function selectPackages(requests: readonly Sourced<string>[], settings: NameSettings): SelectedPackage[] {
  const choices = new Map<string, Choice>();
  const visited = new Set<string>();

  function choose(first: string, request: Sourced<string>, written: boolean): void {
    // A stack of our own, as a chain of `needs` can be longer than the call stack.
    const waiting = note(first, request, written).toReversed();
    for (let need = waiting.pop(); need !== undefined; need = waiting.pop())
      for (const next of note(need, request, false).toReversed()) waiting.push(next);
  }

  /** Weighs one request, and returns the package's needs if it is new. */
  function note(text: string, request: Sourced<string>, written: boolean): readonly string[] {
    const prefix = /^(apt|npm|pip|conda):/.exec(text)?.[0] ?? '';
    const bare = splitVersion(text.slice(prefix.length), request);
    const spec = { ...bare, name: prefix + bare.name };
    const weight = (spec.version === undefined ? 0 : 2) + (written ? 1 : 0);
    const meaning = resolvePackageName(spec, written && request.origin.minimal === true, settings);
    if (weight >= (choices.get(spec.name)?.weight ?? 0)) choices.set(spec.name, { spec, meaning, weight });
    if (visited.has(spec.name)) return [];
    visited.add(spec.name);
    return meaning.needs ?? [];
  }

  for (const request of requests) choose(request.value, request, true);
  for (const [source, installer] of Object.entries(INSTALLERS) as [Source, string][]) {
    const user = [...choices.values()].find(({ meaning }) => meaning[source]?.length);
    if (user && !choices.has(installer.replace('-lts', ''))) choose(installer, user.spec.request, false);
  }
  return [...choices.values()]
    .map(({ spec, meaning }) => select(spec, meaning))
    .sort((one, other) => (one.name < other.name ? -1 : 1));
}

function select(spec: PackageSpec, { versioned, official, older, ...usual }: ResolvedPackage): SelectedPackage {
  const { name, version, request } = spec;
  const definition = { ...usual, ...(version !== undefined && versioned) };
  const specs = (source: Source, written: readonly string[] = []): PackageSpec[] =>
    written.map((text) => validateSpec(source, splitVersion(text, request)));
  const vars = { ...definition.vars, ...(older && parseInt(version ?? '') < older.than && older.vars) };
  const plain = {
    ...definition,
    name,
    request,
    vars,
    apt: specs('apt', definition.apt),
    npm: specs('npm', definition.npm),
    pip: specs('pip', definition.pip),
    conda: specs('conda', definition.conda),
  };
  if (version === undefined) return plain;
  if (definition.node !== undefined) return { ...plain, node: validateSpec('npm', spec).version };
  if (official) {
    const { image, copy: folders, apt, links, setup } = official;
    if (!/^\d[\w.-]*$/.test(version))
      throw new SandboxError(`\`${version}\` is not a version of ${name}`, { location: request.origin.locate?.() });
    const copy = { image: image.replace('VERSION', version), folders };
    return { ...plain, copy, links, setup, apt: specs('apt', apt), vars: { ...vars, ...official.vars } };
  }
  for (const source of SOURCES) {
    const [first, ...others] = plain[source];
    if (!first) continue;
    const chosen = validateSpec(source, { ...first, version });
    const raised = source === 'conda' ? { ...chosen, version: raisedToFloor(version, first.version) } : chosen;
    return { ...plain, [source]: [raised, ...others] };
  }
  throw new SandboxError(`the package \`${name}\` has no versions to choose from`, {
    location: request.origin.locate?.(),
  });
}
