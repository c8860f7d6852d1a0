// What a step that has the open network may see of the settings of Node.js's package managers.

import { parse as parseToml, stringify as stringifyToml } from 'smol-toml';
import { loadYaml } from '../../system/libraries.js';
import { pickKeys } from '../folder.js';
import { keepLines } from '../settings-text.js';

/** Settings that say where packages come from, or which. Any other might name a program to run. */
const NODE_SETTING =
  /^((@[^:]+:)?registry|\/\/.*:(_auth(Token)?|username|_password)|always-auth|npm(AuthToken|AuthIdent|AlwaysAuth)|strict-?ssl|legacy-peer-deps|auto-?install-?peers|(link|prefer)-?workspace-?packages|packages|catalogs?|overrides|(package|peerDependency)(Extensions|Rules)|supportedArchitectures|minimum-?release-?age\w*|patchedDependencies|npm(RegistryServer|Scopes|Registries|MinimalAgeGate)|unsafeHttpWhitelist|compressionLevel|enableGlobalCache)$/i;

/** The download filter for a file with a setting on each line. */
export function safeLines(text: string): string {
  return keepLines(text, (line) => NODE_SETTING.test(/^\s*"?([^\s="]*)/.exec(line)?.[1] ?? ''));
}

/** The download filter for YAML. It writes JSON, which is YAML too. */
export function safeYaml(text: string): string {
  return JSON.stringify(pickKeys(loadYaml().parse(text), NODE_SETTING));
}

export function safeBunfig(text: string): string {
  return stringifyToml({ install: pickKeys(parseToml(text).install, /^(registry|scopes|linker|peer)$/) });
}
