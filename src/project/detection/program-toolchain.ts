// The toolchain that `exec` brings for its program, as `runner exec -- npx …` has no project to detect one from.

import { LANGUAGES } from '../../ecosystems/index.js';
import { withOrigin, type Detection } from '../../ecosystems/toolchain.js';
import { catalogue } from '../../model/catalogue.js';
import type { ImageSettings } from '../../model/packages.js';
import type { StackRequest } from '../../model/project.js';
import type { Sourced } from '../../model/source.js';
import { quoteAll } from '../../system/shell-quoting.js';
import { programsIn } from '../shell-commands.js';
import { toolOf } from './package-names.js';

/** The programs whose arguments name other programs. Those of any other are only text. */
const STARTS_OTHERS = /^(.*\/)?((ba|da|z)?sh|env)$/;

/** The packages that the command's programs need, and that are not among the `present` ones. */
export function programToolchain(
  { argv, definitions }: NonNullable<StackRequest['command']>,
  present: readonly Sourced<string>[],
  detection: Detection,
): Sourced<string>[] {
  const programs = STARTS_OTHERS.test(argv[0] ?? '') ? programsIn(quoteAll(argv)) : new Set(argv.slice(0, 1));
  const wanted = LANGUAGES.flatMap((language) =>
    [language, ...language.managers]
      .flatMap(({ standalone = {} }) => Object.entries(standalone))
      .flatMap(([program, packages]) => (programs.has(program) ? { language, program, packages } : [])),
  );
  if (wanted.length === 0) return [];

  const { names, commands } = contentsOf(present, definitions);
  return wanted.flatMap(({ language, program, packages }) => {
    if (commands.has(program)) return [];
    const origin = { label: `the command ${program}` };
    const hasLanguage = names.some((name) => language.comesWith.test(name));
    return [
      hasLanguage ? [] : language.pinnedPackage({ ...detection, origin }),
      withOrigin(origin, ...packages.filter((each) => !commands.has(toolOf(each)))),
    ].flat();
  });
}

/** The names of the packages and of all that they install; and the commands that they are known by. */
function contentsOf(
  requests: readonly Sourced<string>[],
  definitions: ImageSettings['definitions'],
): { names: string[]; commands: Set<string> } {
  const withoutVersion = (request: string): string => request.replace(/(?<=[^:])@.*/s, '');
  const names = new Set(requests.map(({ value }) => withoutVersion(value)));
  const commands = new Set<string>();
  for (const name of names) {
    const known = definitions.get(name) ?? catalogue().packages.get(name) ?? {};
    for (const need of known.needs ?? []) names.add(withoutVersion(need));
    for (const source of ['apt', 'npm', 'pip'] as const)
      for (const each of known[source] ?? []) names.add(withoutVersion(`${source}:${each}`));
    const tool = toolOf(name.replace(/^(apt|pip):/, ''));
    for (const command of [tool, ...(known.commands ?? []), ...Object.keys(known.links ?? {})]) commands.add(command);
  }
  return { names: [...names], commands };
}
