import type { ProjectKind } from '../../ecosystems/ecosystem.js';
import type { Folder } from '../../ecosystems/folder.js';
import { LANGUAGES, PROJECT_KINDS } from '../../ecosystems/index.js';
import { workspaceRootOf } from '../../ecosystems/workspaces.js';

export interface FoundKind {
  readonly kind: ProjectKind;
  readonly marker: string;
}

export function kindsIn(folder: Folder): FoundKind[] {
  const found = PROJECT_KINDS.flatMap((kind) => {
    const marker = folder.first(...kind.markers);
    return marker === undefined ? [] : { kind, marker };
  });
  const isSecondary = ({ kind, marker }: FoundKind): boolean => kind.isSecondary?.(folder, marker) ?? false;
  return [...found.filter((each) => !isSecondary(each)), ...found.filter(isSecondary)];
}

/** Whether the upward search for a project stops here. */
export function isProjectRoot(folder: Folder): boolean {
  return kindsIn(folder).some(({ kind }) => !kind.isPart?.(folder));
}

/** The outermost root of the workspaces, of any language, that a folder is a member of; or else the folder itself. */
export function outermostWorkspace(folder: Folder): string {
  if (folder.upwards().length === 1) return folder.path;
  const roots = LANGUAGES.filter(({ workspace }) => folder.has(workspace.manifest)).map(
    ({ workspace }) => workspaceRootOf(folder, workspace.members).path,
  );
  return [folder.path, ...roots].sort((one, other) => one.length - other.length)[0] ?? folder.path;
}
