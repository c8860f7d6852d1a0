import type { ProjectKind } from './ecosystem.js';
import { fixedToolchain } from './toolchain.js';
import { patternField, type Locator } from './version-files.js';

const versionField: Locator = (text) => patternField(text, /^[ \t]*version[ \t]*=?[ \t]*["'](\d[^"']*)["']/m);

export const gradle: ProjectKind = {
  name: 'java-gradle',
  markers: ['build.gradle', 'build.gradle.kts'],
  programs: ['gradlew', 'gradle', 'java'],
  aliases: { java: 'jdk' },
  tasks: () => ({ build: './gradlew build', test: './gradlew test' }),
  taskSources: {},
  toolchain: fixedToolchain('jdk'),
  versionFiles: { manifests: { 'build.gradle.kts': versionField, 'build.gradle': versionField } },
  starterTasks: { lint: './gradlew check' },
};
