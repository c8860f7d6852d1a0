import condaScript from '../../container/image/conda.sh?raw';
import installScript from '../../container/image/install.sh?raw';
import { LABEL } from '../engine/container-spec.js';
import { SMALL_TOOLS } from '../model/packages.js';
import { listFile } from './conda/package-list.js';
import { installArguments, prefixesOf, type Prefix } from './conda/prefixes.js';
import type { ImageSpec } from './image-spec.js';
import type { PackageSpec } from './package-spec.js';
import { pinsOf, pinWithin, type Pins } from './pins.js';
import type { SelectedPackage } from './selection.js';

export const TOOLS_FOLDER = '/usr/local/lib/runner';

/** The stage that downloads packages. Setup commands and npm's install scripts run in the stage after it. */
export const DOWNLOAD_STAGE = 'packages';

export const OWN_LABEL_LINE = `LABEL ${LABEL}=image`;

/**
 * `npm install` goes on without an optional dependency that cannot be built, but `npm rebuild` stops at it. This is not in
 * install.sh, since any change to that file gives every image a new tag, and so has every user build theirs again.
 */
const REQUIRED_NPM_SCRIPTS = [
  'PUPPETEER_SKIP_DOWNLOAD=1 npm_config_dangerously_allow_all_scripts=true',
  'npm rebuild --global --loglevel=error --ignore-scripts=false --',
  `$(npm query --global ':not(.optional)' | node -p 'JSON.parse(fs.readFileSync(0)).map((each) => each.pkgid).join(" ")')`,
].join(' ');

const NODE_COMMENT = '# Node.js';

export interface BuildFiles {
  readonly dockerfile: string;
  /** The context's other text files. */
  readonly files: Readonly<Record<string, string>>;
}

/** The name of the build argument that holds the image which a package is copied from. */
export function imageArgument(packageName: string): string {
  return `${packageName.toUpperCase()}_IMAGE`;
}

/** A RUN step that calls install.sh. The JSON form keeps each word whole, and the step on one line. */
function run(...words: readonly string[]): string {
  return `RUN ${JSON.stringify(['/bin/sh', `${TOOLS_FOLDER}/install.sh`, ...words])}`;
}

/**
 * Generates the Dockerfile and its text files. Large, stable layers come first, so that other changes leave them
 * cached.
 */
export function buildFilesFor(imageSpec: ImageSpec, pins: Pins): BuildFiles {
  const { base, isDefaultBase, packages, setup, snapshot } = imageSpec;
  const all = (source: 'apt' | 'npm' | 'pip'): PackageSpec[] =>
    distinct(packages.flatMap((selected) => selected[source]));
  const files: Record<string, string> = { 'install.sh': installScript };
  function copyIn(name: string, lines: readonly string[]): string[] {
    if (lines.length === 0) return [];
    files[name] = lines.map((line) => `${line}\n`).join('');
    return [`COPY ${name} ${TOOLS_FOLDER}/`];
  }

  const prefixes = prefixesOf(packages);
  if (prefixes.length > 0) files['conda.sh'] = condaScript;
  const copyPrefix = ({ name }: Prefix): string => `COPY --from=conda-${name} /out /`;
  const copied = packages.flatMap(({ name, copy }) => (copy ? { name, ...copy } : []));
  const toolchains = toolchainSteps(packages);
  const small = distinct(packages.flatMap(({ toolchain, apt }) => (toolchain ? [] : apt)));
  const aptPins = pinsOf(pins, 'apt', all('apt')).map((pin) => pin.join(' '));
  const pipPins = pinsOf(pins, 'pip', all('pip')).map((pin) => pin.join('=='));
  const path = packages.flatMap((selected) => selected.path ?? []);
  const commands = [
    ...packages.flatMap(({ links = {} }) =>
      Object.entries(links).map(([name, target]) => `ln -sf ${target} /usr/local/bin/${name}`),
    ),
    ...packages.flatMap((selected) => selected.setup ?? []),
    ...setup,
  ];

  const lines = [
    `ARG BASE=${base}`,
    ...copied.map(({ name, image }) => `ARG ${imageArgument(name)}=${pins.versions.get(`image:${image}`) ?? image}`),
    ...copied.map(({ name }) => `FROM $${imageArgument(name)} AS ${name}-source`),
    ...condaStages(prefixes),
    `FROM $BASE AS ${DOWNLOAD_STAGE}`,
    OWN_LABEL_LINE,
    'USER 0',
    `COPY install.sh ${TOOLS_FOLDER}/`,
    // A root caller's HOME starts empty like anyone else's.
    ...(isDefaultBase ? [run('setup', 'rm -f /root/.bashrc /root/.profile')] : []),
    ...copied.flatMap(({ name, folders }) => folders.map((folder) => `COPY --from=${name}-source ${folder} ${folder}`)),
    ...copyIn('apt.snapshot', snapshot === undefined ? [] : [snapshot]),
    ...copyIn('apt.pins', aptPins),
    // Debian's layers are the same for every version of Node.js, so projects that differ in that share them.
    ...toolchains.map((apt) => run('apt', ...apt.map(textOf))),
    ...packages.flatMap(({ node }) =>
      node === undefined ? [] : [`${NODE_COMMENT} ${pinWithin(pins, 'node', node) ?? node}`, 'COPY node /usr/local'],
    ),
    ...prefixes.filter(({ toolchain }) => toolchain).map(copyPrefix),
    ...all('npm').map((spec) => npmStep(spec, pins)),
    ...(small.length > 0 || (aptPins.length > 0 && toolchains.length === 0) ? [run('apt', ...small.map(textOf))] : []),
    ...prefixes.filter(({ toolchain }) => !toolchain).map(copyPrefix),
    ...(all('pip').length > 0
      ? [...copyIn('pip.pins', pipPins), run('pip', '--', ...all('pip').map(requirement))]
      : []),
    `FROM ${DOWNLOAD_STAGE}`,
    ...(all('npm').length > 0 ? [npmScriptsStep(packages)] : []),
    ...commands.map((command) => run('setup', command)),
    ...(path.length > 0 ? [`ENV PATH=$PATH:${path.join(':')}`] : []),
  ];
  return { dockerfile: `${lines.join('\n')}\n`, files };
}

/**
 * Debian's packages for each toolchain, which get a layer each that other images can share. The few of Node.js and the
 * small tools go with the first other's, as a step of their own would take seconds to read Debian's lists again.
 */
export function toolchainSteps(packages: readonly SelectedPackage[]): (readonly PackageSpec[])[] {
  const toolchains = packages.filter(({ toolchain, apt }) => toolchain && apt.length > 0);
  const isSmall = ({ name, node }: SelectedPackage): boolean => node !== undefined || name === SMALL_TOOLS;
  const small = toolchains.flatMap((each) => (isSmall(each) ? each.apt : []));
  const [first = [], ...others] = toolchains.flatMap((each) => (isSmall(each) ? [] : [each.apt]));
  return [small.length > 0 ? distinct([...first, ...small]) : first, ...others].filter((step) => step.length > 0);
}

/** A build that ends before Node.js is copied in. The whole build then finds its layers cached. */
export function stepsBeforeNode({ dockerfile, files }: BuildFiles): BuildFiles {
  return { files, dockerfile: dockerfile.slice(0, dockerfile.indexOf(`\n${NODE_COMMENT} `) + 1) };
}

/** A build stage for each prefix, which keeps micromamba out of the image and lets other images reuse the layer. */
function condaStages(prefixes: readonly Prefix[]): string[] {
  if (prefixes.length === 0) return [];
  return [
    'FROM $BASE AS micromamba',
    OWN_LABEL_LINE,
    'USER 0',
    `COPY install.sh conda.sh micromamba ${TOOLS_FOLDER}/`,
    ...prefixes.flatMap((prefix) => [
      `FROM micromamba AS conda-${prefix.name}`,
      `# ${prefix.specs.map(textOf).join(' ')}`,
      `COPY ${listFile(prefix.name)} ${TOOLS_FOLDER}/`,
      run('conda', ...installArguments(prefix)),
      // The stage stays on the engine until it is pruned, and `image list` shows this.
      `LABEL ${LABEL}.packages="(build stage of ${prefix.specs.map(({ name }) => name).join(', ')})"`,
    ]),
  ];
}

function textOf({ name, version }: PackageSpec): string {
  return version === undefined ? name : `${name}@${version}`;
}

/** Sorts specs and keeps one for each name, preferring one that has a version. */
function distinct(specs: readonly PackageSpec[]): PackageSpec[] {
  const sorted = specs.toSorted((one, other) => (textOf(one) < textOf(other) ? -1 : 1));
  return [...new Map(sorted.map((spec) => [spec.name, spec])).values()];
}

function npmStep(spec: PackageSpec, pins: Pins): string {
  const date = pins.versions.get(`date:${spec.name}`);
  const pinned = date && pinWithin(pins, `npm:${spec.name}`, spec.version);
  return pinned ? run('npm', spec.name, `${spec.name}@${pinned}`, date) : run('npm', spec.name, textOf(spec));
}

function npmScriptsStep(packages: readonly SelectedPackage[]): string {
  return packages.some((each) => each.optional_addons) ? run('setup', REQUIRED_NPM_SCRIPTS) : run('npm_scripts');
}

function requirement({ name, version }: PackageSpec): string {
  if (version === undefined) return name;
  return /^[\d.]+$/.test(version) ? `${name}==${version}.*` : `${name}==${version}`;
}
