import type { Environment } from './environment.js';

/** What a sandbox with no `settingDifferences` lacks, because it has been detected since its start. */
export function detectedSince(running: Environment, wanted: Environment): string[] {
  const had = new Set(contentsOf(running));
  return [...new Set(contentsOf(wanted))].filter((item) => !had.has(item));
}

function contentsOf({ packages, dependencies }: Environment): string[] {
  return [
    ...packages.map(({ value }) => value),
    ...(dependencies?.installations ?? []).map(({ language }) => `the ${language} dependencies`),
  ];
}
