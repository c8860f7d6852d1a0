import script from '../../../container/ecosystems/maven.sh?raw';
import { DEPENDENCIES_DIRECTORY, type Installation } from '../../model/dependencies.js';
import type { Sourced } from '../../model/source.js';
import type { Language, Manager } from '../ecosystem.js';
import type { Folder } from '../folder.js';
import { withOrigin, type Detection, type Toolchain } from '../toolchain.js';
import { patternField, type Span } from '../version-files.js';
import { filesBelow, JAVA_LANGUAGE, JAVA_MANAGER } from './build-tool.js';
import { highest, jdkPackage, pinnedJdk, releaseIn, textIn, USUAL_JDK } from './jdk.js';
import { forMaven } from './user-settings.js';
import { elementsAt, parseXml, textsAt, type Element } from './xml.js';

const HOME = `${DEPENDENCIES_DIRECTORY}/maven`;

/** A module that is a link to a folder above would be followed for ever. */
const MAX_MODULES = 2_000;

interface Details {
  /** The wrapper's version, if `mvn` is to be that one. */
  readonly wrapper?: string;
}

const isBefore = (version: string, other: string): boolean => version.localeCompare(other, 'en', { numeric: true }) < 0;

const manager: Manager = {
  ...JAVA_MANAGER,
  name: 'maven',
  programs: ['mvn', 'mvnw'],
  standalone: { mvn: ['maven'] },
  script,
  variables({ installation, ofPackages }) {
    const { wrapper } = installation.details as Details;
    // Since 3.9, Maven can read a second repository. So what a task fetches or installs outlasts the install.
    const property = wrapper && isBefore(wrapper, '3.9') ? 'maven.repo.local' : 'maven.repo.local.tail';
    return { MAVEN_OPTS: `${ofPackages.MAVEN_OPTS ?? ''} -D${property}=${HOME}/repository`, MAVEN_USER_HOME: HOME };
  },
  ownFolders: ['maven'],
  byProducts: /\.mvn\/wrapper\//,
  registryVariables: /^MVNW_REPOURL$/,
  userRegistries: forMaven,
};

export const maven: Language = {
  ...JAVA_LANGUAGE,
  name: 'java-maven',
  markers: ['pom.xml'],
  programs: [...manager.programs, 'java'],
  tasks: () => ({ build: 'mvn compile', test: 'mvn test' }),
  toolchain: mavenToolchain,
  versionFiles: { manifests: { 'pom.xml': pomField } },
  starterTasks: { lint: 'mvn checkstyle:check' },
  managers: [manager],
  workspace: { manifest: 'pom.xml', members: (folder) => modulesIn(pomOf(folder)) },
  step: ({ details }) => ({ words: (details as Details).wrapper ? ['wrapper'] : [] }),
  needsProject: /Child module .* does not exist/,
  path: [`${HOME}/bin`],
};

export const pomOf = (folder: Folder, file = 'pom.xml'): Element => parseXml(textIn(folder, file));

function modulesIn(pom: Element): string[] {
  const paths = ['modules/module', 'profiles/profile/modules/module', 'subprojects/subproject'];
  return paths.flatMap((path) => textsAt(pom, path)).map(folderOf);
}

const folderOf = (path: string): string => path.replace(/(^|\/)pom\.xml$/, '') || '.';

/** A project's own POM, its modules' and their parents', by folder. */
function pomsFrom(start: Folder): Map<string, Element> {
  const poms = new Map([[start.path, pomOf(start)]]);
  for (const [path, pom] of poms) {
    const parent = elementsAt(pom, 'parent').map((each) => textsAt(each, 'relativePath')[0] ?? '..');
    for (const other of [...modulesIn(pom), ...parent.map(folderOf)].map((each) => start.at(path).at(each)))
      if (other.has('pom.xml') && !poms.has(other.path) && poms.size < MAX_MODULES) poms.set(other.path, pomOf(other));
  }
  return poms;
}

function mavenToolchain(detection: Detection): Toolchain {
  const { folder, origin, lockedDetection } = detection;
  const packages = withOrigin(origin, 'maven');
  if (lockedDetection === 1) return { packages };
  const poms = pomsFrom(folder);
  const { minimum, limit } = releasesIn(folder, poms);
  const release = highest([pinnedJdk(detection) ?? limit ?? { value: USUAL_JDK, origin }, minimum]);
  const jdk = release && release.value !== USUAL_JDK ? [jdkPackage(release)] : [];
  return { packages: [...packages, ...jdk], installation: () => installationOf(folder, poms) };
}

/** The release that the code is compiled for, and the newest that the enforcer plugin allows if it rules out the usual one. */
function releasesIn(
  folder: Folder,
  poms: Map<string, Element>,
): { minimum?: Sourced<number>; limit?: Sourced<number> } {
  const properties = [...poms.values()].flatMap((pom) =>
    elementsAt(pom, 'properties').flatMap(({ children }) => children),
  );
  const expanded = (text: string): string =>
    text.replace(/\$\{([^}]+)\}/g, (_, name) => properties.find((each) => each.name === name)?.text.trim() ?? '');
  function written(...paths: string[]): Sourced<string>[] {
    return [...poms].flatMap(([path, pom]) => {
      const origin = folder.at(path).origin('pom.xml');
      return paths.flatMap((each) => textsAt(pom, each)).map((text) => ({ value: expanded(text), origin }));
    });
  }
  const plugins = ['build/plugins/plugin', 'build/pluginManagement/plugins/plugin'];
  const ofPlugins = (path: string): string[] =>
    plugins.flatMap((plugin) => [
      `${plugin}/configuration/${path}`,
      `${plugin}/executions/execution/configuration/${path}`,
    ]);
  const targets = written(
    ...['java.version', 'maven.compiler.release', 'maven.compiler.target'].map((name) => `properties/${name}`),
    ...['release', 'target'].flatMap(ofPlugins),
  ).filter(({ value }) => /^(1\.)?\d\d?$/.test(value));
  const ranges = written(...ofPlugins('rules/requireJavaVersion/version'));
  const lower = ranges.map(({ value, origin }) => ({ value: value.replace(/^[[(]/, ''), origin })).flatMap(releaseIn);
  const limits = ranges.flatMap(({ value, origin }) => {
    const [, release, isOpen] = /(?:,|^\[)\s*(?:1\.)?(\d+)(?:(?:\.0)*(\))|[\d.]*[\])])$/.exec(value) ?? [];
    const allowed = [17, 11, 8].find((each) => each <= Number(release) - (isOpen ? 1 : 0));
    return allowed && Number(release) - (isOpen ? 1 : 0) < USUAL_JDK ? { value: allowed, origin } : [];
  });
  return { minimum: highest([...targets.flatMap(releaseIn), ...lower]), limit: limits[0] };
}

function installationOf(folder: Folder, poms: Map<string, Element>): Installation {
  const root = folder.upwards().findLast(({ path }) => poms.has(path)) ?? folder;
  const written = textIn(root, '.mvn/wrapper/maven-wrapper.properties');
  const version = root.has('mvnw')
    ? /^\s*distributionUrl.*apache-maven-(\d[\w.-]*)-bin/m.exec(written)?.[1]
    : undefined;
  return {
    manager: manager.name,
    language: maven.name,
    program: 'mvn',
    origin: root.origin('pom.xml'),
    directory: folder.path,
    workspace: root.path,
    hasLockFile: false,
    manifests: [
      ...[...poms.keys()].flatMap((path) => folder.at(path).files('pom.xml')),
      ...root.files('mvnw'),
      ...filesBelow(root.at('.mvn'), () => false),
    ],
    folders: [],
    localPaths: [],
    // Today's plugins refuse an older Maven, so such a wrapper is more likely forgotten than used.
    details: { wrapper: version && !isBefore(version, '3.6.3') ? version : undefined } satisfies Details,
  };
}

/** The project's own `<version>`: not its parent's, nor a dependency's. */
function pomField(text: string): Span[] {
  let depth = 0;
  for (const { 0: tag, 1: name, index } of text.matchAll(/<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\/?([\w.:-]+)[^>]*>/gs)) {
    if (name === undefined || tag.endsWith('/>')) continue;
    depth += tag.startsWith('</') ? -1 : 1;
    if (depth !== 2 || name !== 'version' || tag.startsWith('</')) continue;
    const start = index + tag.length;
    return patternField(text.slice(start), /^\s*(\d[^<\s]*)/).map((span) => ({
      start: start + span.start,
      end: start + span.end,
    }));
  }
  return [];
}
