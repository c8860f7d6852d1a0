import { existsSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod/mini';
import type { Grant } from '../model/grants.js';
import { stateFolder, type Caller } from '../system/caller.js';
import { digestOf } from '../system/digest.js';
import { codeOf, messageOf, SandboxError } from '../system/errors.js';
import { isWithin } from '../system/paths.js';
import { lazily } from '../system/promises.js';
import { stateFolderError, writeOwnFile } from '../system/records.js';
import { GRANT_KINDS } from './grants.js';
import { ANY_OUTPUTS, reachSchema, type Reach } from './reach.js';

const FORMAT = 2;

/** A project of plain host tasks has no file, so its runs never build this. */
const fileSchema = lazily(() => {
  const grants = z.array(z.object({ kind: z.enum(GRANT_KINDS), subject: z.string() }));
  const common = {
    root: z.string(),
    grants,
    declined: z.optional(grants),
    since: z.optional(z.number()),
  };
  return z.union([
    z.object({ ...common, version: z.literal(FORMAT), restrictions: z.array(z.tuple([z.string(), reachSchema])) }),
    z.object({ ...common, version: z.literal(1), restrictions: z.array(z.tuple([z.string(), format1Reach()])) }),
  ]);
});

/**
 * A reach as format 1 stored it, with three limits. That format did not say which kind of guarded workspace a task had,
 * so any `outputs` are taken as approved.
 */
const format1Reach = (): z.ZodMiniType<Reach> =>
  z.pipe(
    z.object({
      sandboxed: z.optional(z.boolean()),
      hosts: z.optional(z.array(z.string())),
      guarded: z.optional(z.boolean()),
    }),
    z.transform(({ sandboxed, hosts, guarded }): Reach => ({
      ...(sandboxed && { place: [] }),
      ...(hosts && { hosts }),
      ...(guarded && { writes: [ANY_OUTPUTS] }),
    })),
  );

/** What a user has approved for a project, and what its files allowed when it last ran. */
export interface Approvals {
  readonly grants: readonly Grant[];
  /** What runner has offered by itself, and is not to offer again. */
  readonly declined?: readonly Grant[];
  readonly restrictions: ReadonlyMap<string, Reach>;
  /** When the restrictions were first recorded. Unset in the files of releases that kept no record of `[defaults]`. */
  readonly since?: number;
}

const pathOf = (caller: Caller, root: string): string => join(stateFolder(caller), 'trust', `${digestOf(root)}.json`);

export function readApprovals(caller: Caller, root: string): Approvals {
  const path = pathOf(caller, root);
  try {
    const text = readFileSync(path, 'utf8');
    const stored = fileSchema().parse(JSON.parse(text));
    if (stored.root === root) return { ...stored, restrictions: new Map(stored.restrictions) };
  } catch (error) {
    const code = codeOf(error);
    if (code === undefined || code === 'EISDIR') {
      throw new SandboxError(`the approvals in ${path} are damaged, or from a newer runner`, {
        hint: `Run \`runner trust --revoke\` in ${root} to start again.`,
      });
    }
    if (code !== 'ENOENT' && code !== 'ENOTDIR' && !hasNoPlaceForState(caller)) {
      throw new SandboxError(
        `cannot read the approvals in ${path}: ${code === 'EACCES' ? 'permission denied' : messageOf(error)}`,
        {
          hint: 'Without them runner cannot tell what is allowed. Make the file and its folders yours to read.',
        },
      );
    }
  }
  return { grants: [], restrictions: new Map() };
}

export function writeApprovals(
  caller: Caller,
  root: string,
  { grants, declined, restrictions, since }: Approvals,
): void {
  const plain = ({ kind, subject }: Grant): Grant => ({ kind, subject });
  const path = pathOf(caller, root);
  const stored = {
    version: FORMAT,
    root,
    since,
    grants: grants.map(plain),
    declined: declined?.map(plain),
    restrictions: [...restrictions],
  };
  try {
    writeOwnFile(path, `${JSON.stringify(stored, null, 2)}\n`, { flush: true });
  } catch (error) {
    throw stateFolderError(stateFolder(caller), 'the approvals', error);
  }
}

/**
 * Whether the home is another user's or missing, as in a CI container, so that no record of this user's can be there.
 */
export function hasNoPlaceForState(caller: Caller): boolean {
  const ownerOf = (path: string): number | undefined => (existsSync(path) ? statSync(path).uid : undefined);
  const isInHome = isWithin(caller.home, stateFolder(caller));
  return isInHome && ownerOf(caller.home) !== caller.uid && ownerOf(stateFolder(caller)) !== caller.uid;
}

/**
 * Revokes a project's grants and returns them. The restrictions stay on record, unless they cannot be read: revoking
 * must not loosen anything.
 */
export function revokeApprovals(caller: Caller, root: string): readonly Grant[] {
  let approvals: Approvals;
  try {
    approvals = readApprovals(caller, root);
  } catch {
    try {
      rmSync(pathOf(caller, root), { recursive: true });
    } catch (error) {
      throw stateFolderError(stateFolder(caller), 'the approvals', error);
    }
    return [];
  }
  if (approvals.grants.length > 0 || approvals.declined)
    writeApprovals(caller, root, { ...approvals, grants: [], declined: undefined });
  return approvals.grants;
}
