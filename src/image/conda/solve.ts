import * as z from 'zod/mini';
import { SandboxError } from '../../system/errors.js';
import { unknownPackage } from '../package-spec.js';
import { conflicting, missingVersion, unreachable } from './errors.js';
import type { Micromamba, StepOutput } from './micromamba.js';
import { buildsIn, packageFile, sha256, type PackageBuild, type PackageList } from './package-list.js';
import type { Prefix } from './prefixes.js';
import { matchSpec } from './versions.js';

/**
 * Chooses the packages to install in a prefix, as near as possible to those in `earlier`, which may be another
 * architecture's list.
 */
export async function solvePrefix(
  micromamba: Micromamba,
  prefix: Prefix,
  architecture: string,
  earlier: PackageList = {},
): Promise<PackageList> {
  const specs = prefix.specs.map(({ name, version }) => matchSpec(name, version));
  const newest = await solveSpecs(micromamba, architecture, specs);
  if ('conflict' in newest) throw await explainConflict(micromamba, prefix, architecture, newest.conflict);
  for (const pins of pinsToTry(prefix, buildsIn(newest.list), buildsIn(earlier))) {
    const pinned = await solveSpecs(micromamba, architecture, [...specs, ...pins]);
    if ('list' in pinned) return keepOnly(pinned.list, prefix.only);
  }
  return keepOnly(newest.list, prefix.only);
}

/**
 * The sets of pins to try, strictest first: the earlier builds, their versions, and only the requested packages'
 * versions.
 */
function pinsToTry({ specs }: Prefix, newest: readonly PackageBuild[], earlier: readonly PackageBuild[]): string[][] {
  const wanted = earlier.filter(({ name }) => newest.some((build) => build.name === name));
  const exact = ({ name, version, build }: PackageBuild): string => `${name} ==${version} ${build}`;
  const sameVersion = ({ name, version }: PackageBuild): string => `${name} ==${version}`;
  if (wanted.map(exact).every((pin) => newest.map(exact).includes(pin))) return [];
  const asked = wanted.filter(({ name }) => specs.some((spec) => spec.name === name));
  return [wanted.map(exact), wanted.map(sameVersion), asked.map(sameVersion)].filter((pins) => pins.length > 0);
}

function keepOnly(list: PackageList, patterns: readonly string[] | undefined): PackageList {
  if (!patterns) return list;
  const builds = buildsIn(list);
  const isKept = (name = ''): boolean =>
    patterns.some((pattern) => (pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern));
  return Object.fromEntries(Object.entries(list).filter((_, index) => isKept(builds[index]?.name)));
}

async function explainConflict(
  micromamba: Micromamba,
  { specs }: Prefix,
  architecture: string,
  explanation: string,
): Promise<SandboxError> {
  for (const spec of specs) {
    if ((await versionsOf(micromamba, architecture, matchSpec(spec.name, spec.version))).length > 0) continue;
    const versions = await versionsOf(micromamba, architecture, spec.name);
    return versions.length > 0
      ? missingVersion(spec, architecture, versions)
      : unknownPackage(spec.name, spec.request, ` in conda-forge for ${architecture}`);
  }
  return conflicting(specs, architecture, explanation);
}

const linked = z.object({ subdir: z.string(), fn: z.string(), sha256: z.optional(z.nullable(z.string())) });

const answerSchema = z.partial(
  z.object({
    /** `LINK` lists every package of the solution, whereas `FETCH` leaves out the cached ones. */
    actions: z.object({ LINK: z.array(linked) }),
    result: z.object({ pkgs: z.array(z.object({ version: z.string() })) }),
    solver_problems: z.array(z.string()),
    log_history: z.array(z.object({ level: z.string(), message: z.string() })),
  }),
);
type Answer = z.infer<typeof answerSchema>;

type Solution = { readonly list: PackageList } | { readonly conflict: string };

function answerIn({ stdout }: StepOutput): Answer {
  try {
    return answerSchema.parse(JSON.parse(stdout));
  } catch {
    return {};
  }
}

function errorMessagesIn({ log_history = [] }: Answer, { stderr }: StepOutput): string[] {
  const logged = log_history.filter(({ level }) => level !== 'info').map(({ message }) => message.trim());
  return logged.length > 0 ? logged : [stderr.trim()];
}

/** The packages that satisfy some match specs, or micromamba's explanation of why none do. */
async function solveSpecs(micromamba: Micromamba, architecture: string, specs: readonly string[]): Promise<Solution> {
  const output = await micromamba.query(architecture, ['create', '--dry-run', '--prefix', '/tmp/solution', ...specs]);
  const answer = answerIn(output);
  const messages = errorMessagesIn(answer, output);
  if (answer.solver_problems) return { conflict: messages.find((text) => text.includes('\n')) ?? messages.join('\n') };
  if (!answer.actions) throw unreachable(messages);
  const entries = answer.actions.LINK.map(({ subdir, fn, sha256: hash }): [string, string] => {
    const file = `${subdir}/${fn}`;
    if (hash && sha256.safeParse(hash).success && packageFile.safeParse(file).success) return [file, hash];
    throw new SandboxError(`conda-forge's index has no valid sha256 for ${file}, so it cannot be checked`, {
      hint: 'Ask for another version, or check the mirror that your .condarc names.',
    });
  });
  return { list: Object.fromEntries(entries) };
}

/** The versions that fit a match spec. */
export async function versionsOf(micromamba: Micromamba, architecture: string, spec: string): Promise<string[]> {
  const output = await micromamba.query(architecture, ['search', spec]);
  const answer = answerIn(output);
  if (!answer.result) throw unreachable(errorMessagesIn(answer, output));
  return answer.result.pkgs.map(({ version }) => version);
}
