import type { ProjectKind } from '../../ecosystems/ecosystem.js';
import type { Folder } from '../../ecosystems/folder.js';
import { LANGUAGES, PROJECT_KINDS } from '../../ecosystems/index.js';
import { workspaceRootOf } from '../../ecosystems/workspaces.js';

export interface FoundKind {
  readonly kind: ProjectKind;
  readonly marker: string;
}

/** The kinds that a folder is of, as far as that version of detection knows them. */
export function kindsIn(folder: Folder, detection = Infinity): FoundKind[] {
  const found = PROJECT_KINDS.filter(({ since = 1 }) => since <= detection).flatMap((kind) => {
    const marker = folder.first(...kind.markers);
    return marker === undefined ? [] : { kind, marker };
  });
  const isSecondary = ({ kind, marker }: FoundKind): boolean => kind.isSecondary?.(folder, marker) ?? false;
  return [...found.filter((each) => !isSecondary(each)), ...found.filter(isSecondary)];
}

/** Whether the upward search for a project stops here. */
export function isProjectRoot(folder: Folder, detection?: number): boolean {
  return kindsIn(folder, detection).some(({ kind }) => !kind.isPart?.(folder));
}

/** The outermost root of the workspaces, of any language, that a folder is a member of; or else the folder itself. */
export function outermostWorkspace(folder: Folder): string {
  if (folder.upwards().length === 1) return folder.path;
  const roots = LANGUAGES.filter(({ workspace }) => folder.has(workspace.manifest)).map(
    ({ workspace }) => workspaceRootOf(folder, workspace.members).path,
  );
  return [folder.path, ...roots].sort((one, other) => one.length - other.length)[0] ?? folder.path;
}
