// What a step that has the open network may see of the settings of Node.js's package managers. Any setting that is not
// listed here might name a program to run.

import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import { loadIni, loadYaml } from '../../system/libraries.js';
import { pickKeys, tableOf } from '../folder.js';
import { keepLines } from '../settings-text.js';

/** Where packages come from. */
const SOURCES = `
  registry registries named-registries scopes always-auth strict-ssl replace-registry-host unsafe-http-whitelist
  npm-registry-server npm-registries npm-scopes npm-auth-token npm-auth-ident npm-always-auth enable-strict-ssl
  fetch-retries fetch-retry-factor fetch-retry-mintimeout fetch-retry-maxtimeout fetch-timeout network-timeout
  network-concurrency maxsockets http-timeout http-retry prefer-offline allow-git allow-remote allow-file allow-directory`;

/** Which packages are chosen, and which are refused. */
const CHOICES = `
  packages catalog catalogs catalog-mode overrides package-extensions peer-dependency-rules patched-dependencies
  allow-unused-patches allow-non-applied-patches ignore-patch-failures supported-architectures optional peer dev omit
  include legacy-peer-deps strict-peer-deps strict-peer-dependencies auto-install-peers dedupe-peer-dependents
  dedupe-peers dedupe-direct-deps dedupe-injected-deps prefer-dedupe resolve-peers-from-workspace-root resolution-mode
  link-workspace-packages prefer-workspace-packages inject-workspace-packages enable-transparent-workspaces
  ignored-optional-dependencies allowed-deprecated-versions exclude-links-from-lockfile peers-suffix-max-length
  before min-release-age min-release-age-exclude minimum-release-age minimum-release-age-exclude
  minimum-release-age-excludes minimum-release-age-strict minimum-release-age-ignore-missing-time npm-minimal-age-gate
  npm-preapproved-packages approved-git-repositories trust-policy trust-policy-exclude trust-policy-ignore-after
  trust-lockfile registry-supports-time-field auto-dedupe ignore-optional tag force-ignores-platform
  block-exotic-subdeps engine-strict ignore-engines force checksum-behavior enable-hardened-mode package-lock lockfile
  lockfile-version lockfile-include-tarball-url prefer-frozen-lockfile frozen-lockfile shared-workspace-lockfile`;

/** How they are laid out, and whose scripts may run later. */
const LAYOUT = `
  install-strategy install-links node-linker linker hoist hoist-pattern public-hoist-pattern shamefully-hoist
  hoist-workspace-packages virtual-store-dir-max-length nm-hoisting-limits nm-self-references compression-level
  enable-global-cache only-built-dependencies never-built-dependencies ignored-built-dependencies allow-builds
  allow-scripts strict-dep-builds ignore-scripts enable-scripts`;

/** Settings of other commands and of scripts. The step does not get them, and loses nothing by that. */
const UNRELATED = `
  save save-exact save-prefix save-workspace-protocol exact default-semver-range-prefix audit audit-level audit-config fund
  loglevel log-filters progress color enable-progress-bars enable-colors enable-telemetry telemetry update-notifier
  update-config access provenance git-tag-version tag-version-prefix sign-git-tag message git-checks publish-branch
  npm-publish-access npm-publish-registry enable-pre-post-scripts shell-emulator script-shell verify-deps-before-run
  ignore-workspace-root-check ignore-workspace-cycles include-workspace-root workspace-concurrency recursive-install
  package-manager-strict manage-package-manager-versions cleanup-unused-catalogs unsafe-perm foreground-scripts yes
  minimum-release-age-exclude-prune trust-policy-exclude-prune`;

/** The managers spell one setting in several ways, such as `save-exact`, `saveExact` and `--install.save-exact`. */
const normal = (name: string): string => name.replace(/^--(\w+\.)?|\[\]$|[-_]/g, '').toLowerCase();
const namesIn = (text: string): Set<string> => new Set(text.trim().split(/\s+/).map(normal));
const [SAFE, IGNORED] = [namesIn(SOURCES + CHOICES + LAYOUT), namesIn(UNRELATED)];

const OF_ONE_REGISTRY = /^(@[\w.~-]+:registry|\/\/[^\s;#="']*:(_auth(Token)?|username|_password|always-auth))$/i;
/** Addresses from which packages' own scripts download. */
const OF_SCRIPTS = /[-_](mirror|binary[-_](host|site)|cdnurl)$/i;

const isSafe = (name: string): boolean => SAFE.has(normal(name)) || OF_ONE_REGISTRY.test(name);
const nameOnLine = (line: string): string => /^\s*"?([^\s="]*)/.exec(line)?.[1] ?? '';
const pickSafe = (table: unknown): object =>
  Object.fromEntries(Object.entries(tableOf(table)).filter(([name]) => isSafe(name)));

/** The download filter for .npmrc. It is written anew, so that no manager can read a line otherwise than this did. */
export function safeLines(text: string): string {
  const settings = Object.entries(pickSafe(loadIni().parse(text))) as [string, unknown][];
  const values = settings.filter(([, value]) => typeof value !== 'object' || Array.isArray(value));
  return loadIni().stringify(Object.fromEntries(values)).trimEnd();
}

/**
 * The download filter for Yarn 1's .yarnrc. Yarn reads several settings from one line, and takes the value of a
 * `--flag` for another argument. So a line is kept only if it has one name, and one value that is no flag.
 */
export function safeYarnrc(text: string): string {
  const setting = /^("[^"\\]+"|[\w./-]+):? +("(?!-)[^"\\]*"|\w[\w./-]*) *(#.*)?$/;
  return keepLines(text, (line) => isSafe(setting.exec(line)?.[1]?.replaceAll('"', '') ?? ''));
}

/** The download filter for YAML. It writes JSON, which is YAML too. */
export function safeYaml(text: string): string {
  return JSON.stringify(pickSafe(loadYaml().parse(text)));
}

export function safeBunfig(text: string): string {
  // A table under `lockfile` says where else to write one.
  return stringifyToml({ install: pickKeys(pickSafe(parseToml(text).install), /^(?!lockfile$)/) });
}

/** Whether a setting may bear on an install, although a step that has the open network cannot be given it. */
export function isUnsafeSetting(name: string): boolean {
  return !isSafe(name) && !IGNORED.has(normal(name)) && !OF_SCRIPTS.test(name);
}

/** The names of the install's settings in a file. */
export function settingNames(file: string, text: string): string[] {
  if (/\.ya?ml$/.test(file)) return Object.keys(tableOf(loadYaml().parse(text)));
  if (file.endsWith('.toml')) return Object.keys(tableOf(parseToml(text).install));
  if (file.endsWith('.npmrc')) return Object.keys(loadIni().parse(text));
  return text
    .split(/\r\n?|\n/)
    .map(nameOnLine)
    .filter((name) => /^[^#;]/.test(name));
}
