// What the user forbids the managers of Node.js: install scripts, and releases that are too new. Each manager lets a
// project's files override the user's, so the stricter of the two is given again, as a variable or a flag.

import { join } from 'node:path';
import type { Variables } from '../ecosystem.js';
import { tableOf, valueAt } from '../folder.js';
import { minutesIn, readYaml } from '../settings-text.js';
import { refuseException, type User, type UserRegistries } from '../user-settings.js';
import { berryFile, readBunfig, settingsInTable } from './manager-settings.js';
import { DAY, isOn, npmCutoff, readNpmrc, settingsInVariables, type NpmSettings } from './npm-settings.js';

type Restrictions = Pick<UserRegistries, 'ignoresScripts' | 'restrictions' | 'restrictInstall'>;

/** Stands for an empty list, which no variable or flag can give. No package may have this name. */
const NO_PACKAGE = '_';

export function listIn(settings: NpmSettings, key: string): string[] {
  const value = settings.get(key) ?? '';
  return value.replace(/[\s"]|^\[|\]$/g, '').match(/[^,]+/g) ?? [];
}

/** The user's exceptions, less those that a list of the project's leaves out. */
function commonExceptions(key: string, own: NpmSettings, others: readonly NpmSettings[]): string[] {
  const lists = others.filter((settings) => settings.has(key)).map((settings) => listIn(settings, key));
  const common = listIn(own, key).filter((name) => lists.every((list) => list.includes(name)));
  return common.length > 0 ? common : [NO_PACKAGE];
}

function highest(key: string, all: readonly NpmSettings[]): number {
  return Math.max(...all.map((settings) => Number(settings.get(key)) || 0));
}

export function npmRestrictions({ root }: User, own: NpmSettings): Restrictions {
  const ignoresScripts = isOn(own.get('ignore-scripts'));
  function restrictInstall(variables: Variables): Variables {
    const checks = isOn(own.get('strict-ssl')) && { npm_config_strict_ssl: 'true' };
    if (npmCutoff(own) === Infinity) return { ...checks };
    const others = [readNpmrc(join(root, '.npmrc'), variables), settingsInVariables('npm_config_', variables)];
    const cutoff = Math.min(...[own, ...others].map(npmCutoff));
    const date = new Date(cutoff).toISOString();
    // Some releases of npm refuse an age beside a date, so the limit keeps the form that the user gave it.
    const isAge = own.has('min-release-age');
    const hasExceptions = others.some((settings) => settings.has('min-release-age-exclude'));
    const exceptions = commonExceptions('min-release-age-exclude', own, others);
    return {
      ...checks,
      npm_config_before: isAge ? undefined : date,
      npm_config_min_release_age: isAge ? ((Date.now() - cutoff) / DAY).toFixed(5) : undefined,
      npm_config_min_release_age_exclude: hasExceptions ? exceptions.join(',') : undefined,
      RUNNER_NPM_BEFORE: date,
    };
  }
  return { ignoresScripts, restrictions: ignoresScripts ? { npm_config_ignore_scripts: 'true' } : {}, restrictInstall };
}

export function pnpmRestrictions({ root }: User, own: NpmSettings): Restrictions {
  const ignoresScripts = isOn(own.get('ignore-scripts'));
  const hasAge = highest('minimum-release-age', [own]) > 0;
  const checksTrust = own.get('trust-policy') === 'no-downgrade';
  if (!ignoresScripts && !hasAge && !checksTrust) return {};

  const project = [readNpmrc(join(root, '.npmrc')), settingsInTable(readYaml(join(root, 'pnpm-workspace.yaml')))];
  const settingsOver = (others: readonly NpmSettings[]): [string, boolean | number | string | string[]][] =>
    Object.entries({
      ...(ignoresScripts && { 'ignore-scripts': true }),
      ...(hasAge && {
        'minimum-release-age': highest('minimum-release-age', [own, ...others]),
        'minimum-release-age-exclude': commonExceptions('minimum-release-age-exclude', own, others),
        'minimum-release-age-strict': own.get('minimum-release-age-strict') !== 'false',
      }),
      ...(checksTrust && {
        'trust-policy': 'no-downgrade',
        'trust-policy-exclude': commonExceptions('trust-policy-exclude', own, others),
      }),
    });
  const asVariables = settingsOver(project).map(([key, value]): [string, string] => [
    `pnpm_config_${key.replaceAll('-', '_')}`,
    Array.isArray(value) ? JSON.stringify(value) : String(value),
  ]);
  return {
    ignoresScripts,
    restrictions: Object.fromEntries(asVariables),
    restrictInstall(variables) {
      const exported = ['npm_config_', 'pnpm_config_'].map((prefix) => settingsInVariables(prefix, variables));
      // Before version 11, only a flag beats pnpm-workspace.yaml. It takes two flags to make a list.
      const flags = settingsOver([...project, ...exported]).flatMap(([key, value]) =>
        (Array.isArray(value) ? [...value, NO_PACKAGE] : [value]).map((item) => `--config.${key}=${String(item)}`),
      );
      return { RUNNER_PNPM_FLAGS: flags.join(' ') };
    },
  };
}

export function yarnRestrictions({ installation }: User, ignoresScripts: boolean): Restrictions {
  // Yarn 2 and later refuse to start with this variable.
  return {
    ignoresScripts,
    restrictInstall: () => (ignoresScripts && installation ? { YARN_IGNORE_SCRIPTS: 'true' } : {}),
  };
}

export function berryRestrictions(user: User, own: NpmSettings, ignoresScripts: boolean): Restrictions {
  const ageIn = (settings: NpmSettings): number => minutesIn(settings.get('npm-minimal-age-gate'));
  function restrictInstall(variables: Variables): Variables {
    if (ageIn(own) === 0) return {};
    const project = berryFile(user.root);
    const scopes = Object.entries(tableOf(project, 'npmScopes'));
    const isLooser = ([name, scope]: [string, unknown]): boolean =>
      valueAt(scope, 'npmMinimalAgeGate') !== undefined &&
      ageIn(settingsInTable(tableOf(scope))) < ageIn(own) &&
      !listIn(own, 'npm-preapproved-packages').includes(`@${name}/*`);
    if (scopes.some(isLooser)) refuseException(user, 'npmScopes', '.yarnrc.yml');
    const others = [settingsInTable(project), settingsInVariables('yarn_', variables)];
    // A Yarn before 4.10 passes over the setting in the home's file, but refuses to start with the variable.
    const ifOverridden = (key: string, value: string): string | undefined =>
      others.some((settings) => settings.has(key)) ? value : undefined;
    const age = Math.max(...[own, ...others].map(ageIn)).toFixed(0);
    const exceptions = commonExceptions('npm-preapproved-packages', own, others).join(',');
    return {
      YARN_NPM_MINIMAL_AGE_GATE: ifOverridden('npm-minimal-age-gate', age),
      YARN_NPM_PREAPPROVED_PACKAGES: ifOverridden('npm-preapproved-packages', exceptions),
    };
  }
  return { ignoresScripts, restrictions: ignoresScripts ? { YARN_ENABLE_SCRIPTS: 'false' } : {}, restrictInstall };
}

export function bunRestrictions(user: User, own: NpmSettings, ignoresScripts: boolean): Restrictions {
  function restrictInstall(): Record<string, string> {
    const flags = ignoresScripts ? ['--ignore-scripts'] : [];
    if (highest('minimum-release-age', [own]) > 0) {
      const project = readBunfig(join(user.root, 'bunfig.toml'));
      const key = 'minimum-release-age-excludes';
      if (listIn(project, key).some((name) => !listIn(own, key).includes(name)))
        refuseException(user, 'minimumReleaseAgeExcludes', 'bunfig.toml');
      flags.push(`--minimum-release-age=${highest('minimum-release-age', [own, project])}`);
    }
    return flags.length > 0 ? { RUNNER_BUN_FLAGS: flags.join(' ') } : {};
  }
  return { ignoresScripts, restrictInstall };
}
