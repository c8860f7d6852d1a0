import type { Commands, ProjectKind } from './ecosystem.js';
import type { Folder } from './folder.js';
import { withOrigin, type Detection, type Toolchain } from './toolchain.js';

const MAKEFILES = ['GNUmakefile', 'makefile', 'Makefile'];

export const COMPILER = ['toolchain', 'pkgconf'];

export const make: ProjectKind = {
  name: 'make',
  markers: MAKEFILES,
  programs: ['make'],
  scriptPrograms: { make: 'make' },
  tasks: makeTasks,
  taskSources: Object.fromEntries(MAKEFILES.map((name) => [name, (text) => text])),
  // A makefile names its programs through variables.
  runsAnyProgram: true,
  toolchain: makeToolchain,
  versionFiles: undefined,
  lanes: { ci: ['build', 'test'] },
};

const makefileOf = (folder: Folder): string => folder.rawText(folder.first(...MAKEFILES) ?? 'Makefile');

/** A task for each target that is a plain word. `build` is the default goal, and `test` may be called `check`. */
function makeTasks(folder: Folder): Commands {
  const text = makefileOf(folder)
    .replace(/\\\n/g, ' ')
    .replace(/^define\b[^]*?^endef\b/gm, '');
  if (text.startsWith('# CMAKE generated file')) return {};
  const rules = [...text.matchAll(/^([^\s:=#][^\n:=#]*)::?(?![:=])/gm)].map(([, targets = '']) => targets);
  const targets = rules
    .filter((targets) => !/^(if\w*|else|export|override|-?include)\s|\$[({]\w+\s/.test(targets))
    .flatMap((targets) => targets.split(/\s+/))
    .filter((name) => /^[a-z][\w-]*$/i.test(name));
  return {
    ...(rules.length > 0 && { build: 'make' }),
    ...(targets.includes('check') && { test: 'make check' }),
    ...Object.fromEntries(targets.map((name) => [name, `make ${name}`])),
  };
}

function makeToolchain({ folder, origin }: Detection): Toolchain {
  const text = makefileOf(folder);
  const compiles =
    /\$[({](CC|CXX|CFLAGS|CXXFLAGS)[)}]|\b(gcc|g\+\+|cc)\s|\.[co]\b(?!\.)/.test(text) ||
    [folder, folder.at('src')].some((each) => each.entries().some((name) => /\.(c|cc|cpp|cxx)$/.test(name)));
  return { packages: withOrigin(origin, 'make', ...(compiles ? COMPILER : [])), scripts: text };
}
