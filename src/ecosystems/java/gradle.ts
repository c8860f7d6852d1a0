import { accessSync, constants } from 'node:fs';
import { basename, join, relative } from 'node:path';
import fetchScript from '../../../container/ecosystems/gradle-fetch.gradle?raw';
import script from '../../../container/ecosystems/gradle.sh?raw';
import { DEPENDENCIES_DIRECTORY } from '../../model/dependencies.js';
import type { Sourced } from '../../model/source.js';
import { isWithin } from '../../system/paths.js';
import type { Commands, Language, Manager, ProjectKind } from '../ecosystem.js';
import type { Folder } from '../folder.js';
import { foundIn, nearest, withOrigin, type Detection, type Toolchain } from '../toolchain.js';
import { patternField, type Locator } from '../version-files.js';
import { filesBelow, JAVA_LANGUAGE, JAVA_MANAGER } from './build-tool.js';
import { chooseJdks } from './gradle-jdk.js';
import { sdkmanPin, textIn } from './jdk.js';
import { forGradle, withoutComments } from './user-settings.js';

export const BUILD_FILES = ['build.gradle', 'build.gradle.kts'];
export const SETTINGS_FILES = ['settings.gradle', 'settings.gradle.kts'];
const WRAPPER_FILE = 'gradle/wrapper/gradle-wrapper.properties';

interface Details {
  readonly hasWrapper: boolean;
  /** The home of a JDK that is there only to compile and test with. */
  readonly secondJdk?: string;
}

const manager: Manager = {
  ...JAVA_MANAGER,
  name: 'gradle',
  programs: ['gradlew', 'gradle'],
  standalone: { gradle: ['gradle@9'] },
  script,
  variables: ({ hasPatch }) => ({
    GRADLE_USER_HOME: hasPatch?.('.gradle') ? undefined : `${DEPENDENCIES_DIRECTORY}/gradle`,
  }),
  ownFolders: ['gradle'],
  byProducts: /\.gradle\/|(buildSrc|build-logic)\/(.*\/)?build\/|build\/reports\/problems\//,
  registryVariables: undefined,
  userRegistries: (user) => forGradle(user, [...BUILD_FILES, ...SETTINGS_FILES]),
};

const versionField: Locator = (text) => patternField(text, /^[ \t]*version[ \t]*=?[ \t]*["'](\d[^"']*)["']/m);

export const gradle: Language = {
  ...JAVA_LANGUAGE,
  name: 'java-gradle',
  markers: BUILD_FILES,
  programs: [...manager.programs, 'java'],
  aliases: { java: 'jdk' },
  tasks: gradleTasks,
  toolchain: gradleToolchain,
  versionFiles: { manifests: { 'build.gradle.kts': versionField, 'build.gradle': versionField } },
  starter: (folder) => ({ ...gradleTasks(folder), lint: `${gradleCommand(folder)} check` }),
  managers: [manager],
  // Which folders are its projects, only Gradle can tell.
  workspace: { manifest: 'build.gradle', members: () => [] },
  step: ({ details }) => ({
    words: (details as Details).hasWrapper ? ['sh', './gradlew'] : ['gradle'],
    variables: { RUNNER_FETCH: fetchScript, RUNNER_JDK: (details as Details).secondJdk ?? '' },
  }),
  needsProject: /^/,
  path: [],
};

/** The root of a build whose projects are all in folders below, as `gradle init` makes it. */
export const gradleRoot: ProjectKind = {
  name: 'java-gradle-root',
  since: 2,
  markers: SETTINGS_FILES,
  programs: gradle.programs,
  tasks: () => ({}),
  taskSources: {},
  toolchain: (detection) => (detection.folder.first(...BUILD_FILES) ? { packages: [] } : gradleToolchain(detection)),
  versionFiles: undefined,
  starter: (folder) => gradle.starter?.(folder) ?? {},
};

const rootOf = (folder: Folder): Folder =>
  nearest(folder, (each) => (each.first(...SETTINGS_FILES, 'gradlew') ? each : undefined)) ?? folder;

/** A repository that ignores all jars has a wrapper that cannot start. */
function hasWrapper(root: Folder): boolean {
  const jar = 'gradle/wrapper/gradle-wrapper.jar';
  return root.has('gradlew') && (root.has(jar) || !root.rawText('gradlew').includes(jar));
}

/** How Gradle is started in a folder. */
export function gradleCommand(folder: Folder): string {
  const root = rootOf(folder);
  if (!hasWrapper(root)) return 'gradle';
  const wrapper = `${relative(folder.path, root.path) || '.'}/gradlew`;
  try {
    accessSync(join(root.path, 'gradlew'), constants.X_OK);
    return wrapper;
  } catch {
    return `sh ${wrapper}`;
  }
}

export function gradleTasks(folder: Folder): Commands {
  return { build: `${gradleCommand(folder)} build`, test: `${gradleCommand(folder)} test` };
}

export const codeIn = (folder: Folder, ...files: string[]): string =>
  withoutComments(files.map((file) => textIn(folder, file)).join('\n'));

/** The files that configure a build, from its root: its scripts and properties, and all of the builds that hold its plugins. */
function buildFilesIn(root: Folder): string[] {
  const included = codeIn(root, ...SETTINGS_FILES).matchAll(/includeBuild[\s(]*["']([^"']+)/g);
  const whole = ['gradle', 'buildSrc', ...[...included].map(([, path = '']) => path)].map((path) => root.at(path).path);
  const isWhole = (path: string): boolean => whole.some((folder) => folder !== root.path && isWithin(folder, path));
  const isOutput = (path: string): boolean => /^(\..*|build|node_modules|target|out)$/.test(basename(path));
  const isSource = (path: string): boolean => relative(root.path, path).split('/').includes('src');
  const files = filesBelow(root, (path) => (isSource(path) ? !isWhole(path) : isOutput(path)));
  return files
    .filter((path) => isWhole(path) || /\.(gradle|kts|properties|lockfile|versions\.toml)$|\/gradlew$/.test(path))
    .map((path) => relative(root.path, path));
}

function gradleToolchain(detection: Detection): Toolchain {
  const { folder, origin, lockedDetection } = detection;
  if (lockedDetection === 1) return { packages: withOrigin(origin, 'jdk') };
  const root = rootOf(folder);
  const files = buildFilesIn(root);
  const scripts = files.filter((file) => /\.(gradle|kts)$|^gradle\/gradle-daemon-jvm/.test(file));
  const code = new Map(scripts.map((file) => [file, codeIn(root, file)]));
  const written = /^\s*distributionUrl.*gradle-(\d+\.\d+)/m.exec(textIn(root, WRAPPER_FILE))?.[1];
  const ofWrapper = foundIn(root, WRAPPER_FILE, written);
  const pin = hasWrapper(root) ? ofWrapper : (detection.pinOf('gradle') ?? sdkmanPin(folder, 'gradle') ?? ofWrapper);
  const { packages, release, secondJdk } = chooseJdks(detection, root, code, pin?.value);
  // A build that asks for the package by its name alone works with Debian's, and may not with a newer one.
  const hasOwnGradle = hasWrapper(root) || (detection.isDeclared('gradle') && !pin);
  return {
    packages: [...packages, ...(hasOwnGradle ? [] : [gradlePackage(pin ?? { value: '', origin }, release, code)])],
    installation: () => ({
      manager: manager.name,
      language: gradle.name,
      origin: root.origin(root.first(...BUILD_FILES, ...SETTINGS_FILES) ?? 'gradlew'),
      directory: root.path,
      workspace: root.path,
      hasLockFile: false,
      manifests: root.files(...files),
      folders: [],
      localPaths: [],
      details: { hasWrapper: hasWrapper(root), secondJdk } satisfies Details,
    }),
  };
}

/** conda-forge has only some releases of each major version from 5 on. Debian has 4. */
function gradlePackage({ value, origin }: Sourced<string>, jdk: number, code: Map<string, string>): Sourced<string> {
  const usesRemovedNames = [...code.values()].some((text) => /^\s*(compile|testCompile)[ (]+["'\w]/m.test(text));
  const major = parseInt(value) || (usesRemovedNames ? 4 : jdk > 22 ? 9 : 8);
  return { value: major < 5 ? 'gradle' : `gradle@${major}`, origin };
}
