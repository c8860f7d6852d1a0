import type { ProjectKind } from './ecosystem.js';
import { fixedToolchain } from './toolchain.js';

export const swift: ProjectKind = {
  name: 'swift',
  markers: ['Package.swift'],
  programs: ['swift'],
  tasks: () => ({ build: 'swift build', test: 'swift test' }),
  taskSources: {},
  toolchain: fixedToolchain('swiftlang'),
  versionFiles: undefined,
  suggestedTasks: { lint: 'swiftlint' },
  lanes: { ci: ['build', 'test'] },
};
