import type { ProjectKind } from './ecosystem.js';
import { fixedToolchain } from './toolchain.js';
import { patternField, type Span } from './version-files.js';

export const maven: ProjectKind = {
  name: 'java-maven',
  markers: ['pom.xml'],
  programs: ['mvn', 'mvnw', 'java'],
  tasks: () => ({ build: 'mvn compile', test: 'mvn test' }),
  taskSources: {},
  toolchain: fixedToolchain('maven'),
  versionFiles: { manifests: { 'pom.xml': pomField } },
  starterTasks: { lint: 'mvn checkstyle:check' },
};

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
