import type { Commands, ProjectKind } from './ecosystem.js';
import type { Folder } from './folder.js';
import { COMPILER } from './make.js';
import { fixedToolchain } from './toolchain.js';

export const cmake: ProjectKind = {
  name: 'cmake',
  markers: ['CMakeLists.txt'],
  programs: ['cmake', 'ctest', 'cmake-js'],
  isPart: (folder) => !/^\s*project\s*\(/im.test(folder.rawText('CMakeLists.txt')),
  tasks: cmakeTasks,
  taskSources: {},
  toolchain: fixedToolchain('cmake', 'make', ...COMPILER),
  versionFiles: undefined,
  lanes: { ci: ['build', 'test'] },
};

function cmakeTasks(folder: Folder): Commands {
  // Some projects keep scripts of their own in `build`.
  const isTaken =
    !folder.has('build/CMakeCache.txt') &&
    folder
      .at('build')
      .entries()
      .some((name) => name[0] !== '.');
  const directory = isTaken ? 'cmake-build' : 'build';
  // The build folder gets its own .gitignore, as with Meson, since many projects leave ignoring it to the user.
  const build = [
    `mkdir -p ${directory}`,
    `{ [ -e ${directory}/.gitignore ] || echo '*' >${directory}/.gitignore; }`,
    `cmake -B ${directory}`,
    `cmake --build ${directory} -j "$(getconf _NPROCESSORS_ONLN)"`,
  ].join(' && ');
  const hasTests = /enable_testing|include\s*\(\s*ctest/i.test(folder.rawText('CMakeLists.txt'));
  return { build, ...(hasTests && { test: `${build} && ctest --test-dir ${directory} --output-on-failure` }) };
}
