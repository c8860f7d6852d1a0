import { PROJECT_KINDS, TOOLS } from '../../ecosystems/index.js';

const IMPLIED_VERSIONS = new Map(PROJECT_KINDS.flatMap((kind) => Object.entries(kind.impliedVersions ?? {})));

/** The tool that a package is a version of. */
export function toolOf(request: string): string {
  const name = request.replace(/^(npm|conda):/, '').replace(/(?!^)@.*/s, '');
  return TOOLS.find(({ otherPackages }) => otherPackages?.test(name))?.name ?? name;
}

/** The version that a package in `packages` names, if any. */
export function versionOf(request: string): string | undefined {
  const name = request.replace(/^npm:/, '');
  const inName = TOOLS.map(({ otherPackages }) => otherPackages?.exec(name)?.[1]).find(Boolean);
  return IMPLIED_VERSIONS.get(request) ?? inName ?? /.@(.+)$/s.exec(name)?.[1];
}
