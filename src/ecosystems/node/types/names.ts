export const DECLARATION = /\.d\.([cm]?ts|[^./]+\.ts)$/;

/** Every manifest that runner writes has this, and no installed one does. */
export const OWN_DESCRIPTION = 'Only the types of this package, written by `runner types`';

/** The managers' stores are renamed, since a manager takes a package that it finds in its own for installed. */
export const HIDDEN_FOLDERS: ReadonlyMap<string, string> = new Map([
  ['.pnpm', '.pnpm-types'],
  ['.bun', '.bun-types'],
  ['.prisma', '.prisma'],
]);
