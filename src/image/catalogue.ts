import { parse } from 'smol-toml';
import catalogueText from '../../images/catalogue.toml?raw';
import { SandboxError } from '../model/errors.js';
import type { Sourced } from '../model/source.js';

export interface PackageDefinition {
  readonly apt?: readonly string[];
  readonly vars?: Readonly<Record<string, string>>;
}

export interface ResolvedPackage extends PackageDefinition {
  readonly request: Sourced<string>;
}

/** Debian's rule for names. To apt, a final `-` would mean "remove". */
const DEBIAN_NAME = /^[a-z0-9][a-z0-9+.-]*[a-z0-9+]$/;

export const catalogue: ReadonlyMap<string, PackageDefinition> = new Map(
  Object.entries(parse(catalogueText) as Record<string, PackageDefinition>),
);

export function resolvePackage(request: Sourced<string>): ResolvedPackage {
  const definition = catalogue.get(request.value);
  if (definition) return { ...definition, request };
  if (DEBIAN_NAME.test(request.value)) return { apt: [request.value], request };
  throw new SandboxError(`\`${request.value}\` is not a package name`, { location: request.origin.locate?.() });
}
