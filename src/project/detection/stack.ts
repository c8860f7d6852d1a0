import type { Folder } from '../../ecosystems/folder.js';
import { LANGUAGES, TOOLS } from '../../ecosystems/index.js';
import { withOrigin, type Detection, type Toolchain } from '../../ecosystems/toolchain.js';
import type { Installation } from '../../model/dependencies.js';
import type { Stack, StackRequest } from '../../model/project.js';
import type { Origin, Sourced } from '../../model/source.js';
import type { TaskProgram } from '../../model/task.js';
import type { Diagnostic } from '../../system/errors.js';
import { programsIn } from '../shell-commands.js';
import { kindsIn, type FoundKind } from './kinds.js';
import { toolOf, versionOf } from './package-names.js';
import { programToolchain } from './program-toolchain.js';
import { atVersion, readToolVersions, toolPackage } from './tool-versions.js';

/** Programs that a project's scripts use with no file to show for it, and their packages. */
const SCRIPT_PROGRAMS = new Map([
  ['deno', 'deno'],
  ...TOOLS.flatMap((tool) => Object.entries(tool.scriptPrograms ?? {})),
]);

/** The program that runs a task, with the origin and the text of its file. */
interface FoundProgram extends TaskProgram {
  readonly origin: Origin;
  readonly text: string;
}

function programPackage(
  { package: name, alias, origin }: FoundProgram,
  tools: ReadonlyMap<string, Sourced<string>>,
): Sourced<string> {
  const pin = alias === undefined ? undefined : tools.get(alias);
  return pin ? atVersion(name, pin) : { value: name, origin };
}

/** The toolchain and the dependencies of one folder. */
export function stackIn(folder: Folder, request: StackRequest, program?: FoundProgram): Stack {
  const warnings: Diagnostic[] = [];
  const tools = readToolVersions(folder);
  const declared = new Map(
    request.packages.flatMap(({ value, origin }) => {
      const version = versionOf(value);
      return version === undefined ? [] : [[toolOf(value), { value: version, origin }] as const];
    }),
  );
  const detection: Detection = {
    folder,
    origin: { label: 'the default' },
    script: request.script,
    runText: request.runText,
    lockedDetection: request.lockedDetection,
    pinOf: (tool) => declared.get(tool) ?? tools.get(tool),
    isDeclared: (name) => request.packages.some(({ value }) => value === name),
    warn: (diagnostic) => warnings.push(diagnostic),
  };

  const kinds = kindsIn(folder, request.lockedDetection);
  const toolchainOf = ({ kind, marker }: FoundKind): Toolchain =>
    kind.toolchain({ ...detection, origin: folder.origin(marker) });
  const used = usedToolchains(kinds, program?.runsAnyProgram ? '' : request.script, toolchainOf);
  // Whatever a command names, a script behind it may need the project's main language, or make.
  const others = kinds.filter((found, index) => (index === 0 || found.kind.runsAnyProgram) && !used.has(found));
  const scripts = [...used.values()].map((toolchain) => toolchain.scripts);
  const programs = programsIn([...scripts, ...(request.detected ? [request.script, program?.text] : [])].join('\n'));
  const origin = kinds[0] ? folder.origin(kinds[0].marker) : program?.origin;
  const candidates = [
    ...[...used.values(), ...others.map(toolchainOf)].flatMap(({ packages }) => packages),
    ...(program ? [programPackage(program, tools)] : []),
    ...(origin ? withOrigin(origin, 'git', ...[...programs].flatMap((name) => SCRIPT_PROGRAMS.get(name) ?? [])) : []),
    ...atUsualVersions(request.packages, kinds),
    ...[...tools].flatMap(([name, version]) =>
      declared.has(name) || name === program?.alias
        ? []
        : (LANGUAGES.find((language) => language.name === name)?.pinnedPackage({
            ...detection,
            origin: version.origin,
          }) ?? toolPackage(name, version, (diagnostic) => detection.warn(diagnostic))),
    ),
  ];
  const brought = request.command
    ? programToolchain(request.command, [...request.packages, ...candidates], detection)
    : [];
  if (brought[0]) candidates.push(...brought, ...withOrigin(brought[0].origin, 'git'));
  const packages = onePerTool(candidates).filter(({ value }) => !declared.has(toolOf(value)));
  const versioned = packages.flatMap(({ value }) => (versionOf(value) === undefined ? [] : toolOf(value)));
  return {
    packages,
    servesCommand: brought.length > 0,
    superseded: request.packages.flatMap(({ value }) => (versioned.includes(toolOf(value)) ? value : [])),
    installations: () => withoutRivals([...used.values()].flatMap((toolchain) => toolchain.installation?.() ?? [])),
    warnings,
  };
}

/** Two managers cannot fill one folder. The later kind claims it only where the project is that kind's. */
function withoutRivals(all: readonly Installation[]): Installation[] {
  return all.filter(
    ({ folders }, index) => !all.slice(index + 1).some((later) => later.folders.some((each) => folders.includes(each))),
  );
}

/** The toolchains whose programs the task names, directly or through the project's scripts. All, if it names none. */
function usedToolchains(
  kinds: readonly FoundKind[],
  script: string,
  toolchainOf: (found: FoundKind) => Toolchain,
): Map<FoundKind, Toolchain> {
  const namedIn = (text: string): FoundKind[] => {
    const programs = programsIn(text);
    return kinds.filter(({ kind }) => kind.programs.some((program) => programs.has(program)));
  };
  const named = namedIn(script);
  const usesAll = named.length === 0 || named.some(({ kind }) => kind.runsAnyProgram);
  const used = new Map((usesAll ? kinds : named).map((found) => [found, toolchainOf(found)]));
  for (const { scripts = '' } of used.values())
    for (const found of namedIn(scripts)) if (!used.has(found)) used.set(found, toolchainOf(found));
  return used;
}

/** Gives a version to each package that is the bare name of a manager of the project's, if that has a usual one. */
function atUsualVersions(packages: StackRequest['packages'], kinds: readonly FoundKind[]): Sourced<string>[] {
  const managers = LANGUAGES.filter((each) => kinds.some(({ kind }) => kind === each)).flatMap((each) => each.managers);
  return packages.flatMap(({ value, origin }) => {
    const version = managers.find(({ name }) => name === value)?.usualVersion;
    return version === undefined ? [] : { value: `${value}@${version}`, origin };
  });
}

/** The first request for each tool, unless that has no version and a later one does. */
export function onePerTool(requests: readonly Sourced<string>[]): Sourced<string>[] {
  const chosen = new Map<string, Sourced<string>>();
  for (const request of requests) {
    const earlier = chosen.get(toolOf(request.value));
    if (!earlier || (versionOf(earlier.value) === undefined && versionOf(request.value) !== undefined))
      chosen.set(toolOf(request.value), request);
  }
  return [...chosen.values()];
}
