/* eslint-disable @typescript-eslint/no-require-imports */
// Modules that are slow to load and that most runs never use, for code that cannot wait for an `import()`.

export const loadYaml = (): typeof import('yaml') => require('yaml') as never;
export const loadJsonc = (): typeof import('jsonc-parser') => require('jsonc-parser') as never;
export const loadIgnore = (): typeof import('ignore') => require('ignore') as never;
export const loadIni = (): typeof import('ini') => require('ini') as never;
export const loadTomlParser = (): typeof import('toml-eslint-parser') => require('toml-eslint-parser') as never;
export const loadPicomatch = (): typeof import('picomatch') => require('picomatch') as never;
export const loadSemver = (): typeof import('semver') => require('semver') as never;
export const loadTls = (): typeof import('node:tls') => require('node:tls') as never;
export const loadHttps = (): typeof import('node:https') => require('node:https') as never;
