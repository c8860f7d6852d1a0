import type { Span, VersionFiles, VersionReader } from '../version-files.js';

export const cargoVersionFiles: VersionFiles = {
  manifests: {
    'Cargo.toml': (text, reader) => [
      ...reader.tomlField(text, 'package.version', 'workspace.package.version'),
      ...requirementFields(text, reader),
    ],
  },
  copies: (reader) => ({
    ...Object.fromEntries(memberManifests(reader).map((name) => [name, requirementFields])),
    'Cargo.lock': cargoLockFields,
  }),
};

const textAt = (text: string, { start, end }: Span): string => text.slice(start, end);

function memberManifests(reader: VersionReader): string[] {
  const isWorkspace = /^\s*\[?workspace\b/m.test(reader.textOf('Cargo.toml'));
  return isWorkspace ? reader.tracked('*/Cargo.toml') : [];
}

/** The root crate, and the members that inherit the workspace's version. */
function releasedCrates(reader: VersionReader): string[] {
  return ['Cargo.toml', ...memberManifests(reader)].flatMap((name) => {
    const manifest = reader.textOf(name);
    const inherits = /^\s*version(\.workspace|\s*=\s*\{\s*workspace)\s*=\s*true/m.test(manifest);
    const released = inherits || (name === 'Cargo.toml' && reader.tomlField(manifest, 'package.version').length > 0);
    return released ? reader.tomlField(manifest, 'package.name').map((span) => textAt(manifest, span)) : [];
  });
}

/**
 * The versions in a manifest's path dependencies on released crates. Without a bump, the workspace would not resolve.
 */
function requirementFields(text: string, reader: VersionReader): Span[] {
  const fields = reader.tomlFields(text);
  const byPath = [...fields].flatMap(([path, span]) => {
    const [, entry = '', key] = /^(.*dependencies\.([^.]+))\.version$/.exec(path) ?? [];
    const renamed = fields.get(`${entry}.package`);
    const operator = /^[=^~ ]*(?=\d[^,]*$)/.exec(textAt(text, span))?.[0];
    if (key === undefined || operator === undefined || !fields.has(`${entry}.path`)) return [];
    return { crate: renamed ? textAt(text, renamed) : key, start: span.start + operator.length, end: span.end };
  });
  const crates = byPath.length > 0 ? releasedCrates(reader) : [];
  return byPath.filter(({ crate }) => crates.includes(crate));
}

/** The released crates' versions in Cargo.lock. They are edited in place, as Cargo would also upgrade dependencies. */
function cargoLockFields(text: string, reader: VersionReader): Span[] {
  const crates = releasedCrates(reader);
  const fields = reader.tomlFields(text);
  return [...fields].flatMap(([path, span]) => {
    const entry = /^(package\.\d+)\.name$/.exec(path)?.[1];
    const isOurs = entry !== undefined && crates.includes(textAt(text, span)) && !fields.has(`${entry}.source`);
    return isOurs ? (fields.get(`${entry}.version`) ?? []) : [];
  });
}
