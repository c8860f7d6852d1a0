import type { Diagnostic } from '../../model/errors.js';
import type { TaskFile } from '../../model/project.js';
import type { SourceFile } from '../../model/source.js';
import { text } from '../common/schemas.js';
import { isTable, TomlDocument, type TomlNode } from '../common/toml-document.js';
import { LANE_KEYS, readLane, STEP_KEYS } from './lane.js';
import { readTask, TASK_KEYS } from './task.js';

export const IMPORT_HEADER = '# Imported from ';

/** Reads fledge.toml together with the files of .fledge/lanes. For each name, the first definition wins whole. */
export function parseFledge(own: SourceFile, imports: readonly SourceFile[] = []): TaskFile {
  const main = new TomlDocument(own);
  const documents = [main, ...imports.map((file) => new TomlDocument(file))];
  const tasks = documents.flatMap(({ root }) =>
    root
      .at('tasks')
      .entries()
      .map(([name, node]) => readTask(name, node)),
  );
  const lanes = documents.flatMap(({ root, file }) => {
    const source = file === own ? undefined : importSourceOf(file);
    return root
      .at('lanes')
      .entries()
      .map(([name, node]) => readLane(name, node, source));
  });
  const release = main.root.at('release');
  if (release.present && !isTable(release.value)) release.fail('must be a table');
  return {
    tasks: firstOfEach(tasks),
    lanes: firstOfEach(lanes),
    releaseFiles: release
      .at('files')
      .items()
      .map((item) => ({ value: item.read(text), origin: release.origin(item) })),
    requiresTasks: true,
    warnings: documents.flatMap(({ warnings }) => warnings),
    remarks: () => documents.flatMap(({ root }) => unknownKeys(root)),
  };
}

export function importSourceOf(file: SourceFile): string | undefined {
  return file.text
    .split('\n')
    .find((line) => line.startsWith(IMPORT_HEADER))
    ?.slice(IMPORT_HEADER.length)
    .trim();
}

function firstOfEach<T extends { readonly name: string }>(items: readonly T[]): T[] {
  const first = new Map<string, T>();
  for (const item of items) if (!first.has(item.name)) first.set(item.name, item);
  return [...first.values()];
}

function unknownKeys(root: TomlNode): Diagnostic[] {
  const inTable = (node: TomlNode, known: readonly string[]): Diagnostic[] =>
    isTable(node.value) ? node.unknownKeys(known) : [];
  const children = (key: string): TomlNode[] =>
    root
      .at(key)
      .entries()
      .map(([, node]) => node);
  return [
    ...inTable(root, ['schema_version', 'tasks', 'lanes', 'release']),
    ...inTable(root.at('release'), ['files']),
    ...children('tasks').flatMap((task) => inTable(task, TASK_KEYS)),
    ...children('lanes').flatMap((lane) => [
      ...inTable(lane, LANE_KEYS),
      ...lane
        .at('steps')
        .items()
        .flatMap((step) => inTable(step, STEP_KEYS)),
    ]),
  ];
}
