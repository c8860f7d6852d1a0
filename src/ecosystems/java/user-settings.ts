// The mirrors in the user's own settings for Maven and Gradle. New files are written from them, so that no login is passed on.

import { join } from 'node:path';
import mirrorsScript from '../../../container/ecosystems/gradle-mirrors.gradle?raw';
import { isFile, namesIn, readIfPresent } from '../../system/files.js';
import { withoutLogin } from '../settings-text.js';
import type { User, UserRegistries } from '../user-settings.js';
import { javaRoute } from './route.js';
import { elementsAt, escaped, parseXml, textsAt, type Element } from './xml.js';

/** The elements of settings.xml that say where artifacts come from. */
const SOURCES =
  /^(mirrors?|mirrorOf|blocked|profiles?|activeProfiles?|activation|activeByDefault|(r|pluginR)epositor(y|ies)|releases|snapshots|enabled|(update|checksum)Policy|id|url|layout)$/;

/** A JDK in a project of another kind, as for an emulator, is left as it is. */
function isFor({ installation, packages, root }: User, markers: readonly string[]): boolean {
  return installation !== undefined || (packages.includes('jdk') && markers.some((name) => isFile(join(root, name))));
}

export function forMaven(user: User): UserRegistries {
  if (!isFor(user, ['pom.xml'])) return {};
  const { home, variables } = user.caller;
  const settings = parseXml(readIfPresent(join(home, '.m2/settings.xml')));
  const expanded = (text = ''): string =>
    text
      .trim()
      .replace(/\$\{(?:env\.(\w+)|user\.home)\}/g, (_, name?: string) =>
        escaped(name ? (variables[name] ?? '') : home),
      );
  const addresses: string[] = [];
  function sourcesIn({ name, text, children }: Element): string {
    const value =
      children.length > 0
        ? children
            .filter((each) => SOURCES.test(each.name))
            .map(sourcesIn)
            .join('')
        : withoutLogin(expanded(text));
    if (name === 'url') addresses.push(value);
    return `<${name}>${value}</${name}>`;
  }
  const sources = settings.children.filter(({ name }) => SOURCES.test(name)).map(sourcesIn);
  // The variable of a secret holds a placeholder in the sandbox.
  const servers = elementsAt(settings, 'servers/server').flatMap((server) => {
    const [id, username, password] = ['id', 'username', 'password'].map((name) => expanded(textsAt(server, name)[0]));
    const secret = user.secrets.find((name) => password && escaped(variables[name] ?? '') === password);
    return secret
      ? `<server><id>${id}</id><username>${username}</username><password>\${env.${secret}}</password></server>`
      : [];
  });
  const content = `<settings>${sources.join('')}<servers>${servers.join('')}</servers></settings>\n`;
  const central = elementsAt(settings, 'mirrors/mirror').find((mirror) => {
    const mirrored = textsAt(mirror, 'mirrorOf').flatMap((text) => text.split(/\s*,\s*/));
    return !mirrored.includes('!central') && mirrored.some((name) => /^(central|(external:)?\*)$/.test(name));
  });
  return {
    route: javaRoute,
    addresses,
    files: addresses.length + servers.length > 0 ? [{ path: '.m2/settings.xml', content }] : [],
    variables: { MVNW_REPOURL: central && expanded(textsAt(central, 'url')[0]).replace(/\/$/, '') },
  };
}

/** In an init script, a Maven repository's address: a string, or the name of a variable. */
const REPOSITORY =
  /\bmaven\s*(?:\(|\{(?:[^{}]|\{[^{}]*\})*?\b(?:url|setUrl)\b)(?:url|uri|[\s=(])*(?:["']([^"'$\s]+)["']|(\w+))/g;

export function forGradle(user: User, markers: readonly string[]): UserRegistries {
  if (!isFor(user, markers)) return {};
  const { home, variables } = user.caller;
  const folder = variables.GRADLE_USER_HOME || join(home, '.gradle');
  const names = [
    'init.gradle',
    'init.gradle.kts',
    ...namesIn(join(folder, 'init.d'))
      .sort()
      .map((name) => `init.d/${name}`),
  ];
  const texts = names.filter((name) => /\.gradle(\.kts)?$/.test(name)).map((name) => readIfPresent(join(folder, name)));
  const code = withoutComments(texts.join('\n'));
  const found = [...code.matchAll(REPOSITORY)].map(
    ([, literal, variable]) =>
      literal ?? new RegExp(`\\b${variable}\\s*=\\s*["']([^"'$\\s]+)["']`).exec(code)?.[1] ?? '',
  );
  const addresses = [...new Set(found.filter((address) => /^(https?|file):[^\\]+$/.test(address)).map(withoutLogin))];
  const content = `def addresses = ${JSON.stringify(addresses)}\n${mirrorsScript}`;
  return {
    route: javaRoute,
    addresses,
    files: addresses.length > 0 ? [{ path: '.gradle/init.d/runner.gradle', content }] : [],
  };
}

/** Groovy or Kotlin. Strings are matched too, as an address or a glob in one looks like a comment. */
export const withoutComments = (code: string): string =>
  code.replace(/("[^"\n]*"|'[^'\n]*')|\/\/.*|\/\*[^]*?(?:\*\/|$)/g, '$1');
