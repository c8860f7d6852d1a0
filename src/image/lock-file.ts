import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'smol-toml';
import * as z from 'zod/mini';
import { IMAGE_REFERENCE, NEWEST_DETECTION } from '../model/packages.js';
import { decode } from '../model/source.js';
import { codeOf, messageOf, UsageError } from '../system/errors.js';
import { writeInProject } from '../system/project-writes.js';
import { packageLists } from './conda/package-list.js';

export const LOCK_FILE = 'runner.lock';

/** Format 2 added conda-forge, and with it changed what some names mean. A file in format 1 keeps the old meanings. */
const NEWEST_FORMAT = 2;
const HEADER = '# Written by `runner lock`. Commit it, and do not edit it.\n\n';

/**
 * A name or version. The characters are limited because the lock file comes with the project and ends up in a build.
 */
const word = z.string().check(z.regex(/^[\w@][\w@.+~:/>!-]*$/));
const reference = z.string().check(z.regex(IMAGE_REFERENCE));

const entrySchema = z.object({
  packages: z.array(z.string()),
  base: z.string(),
  /** A digest of all that the project says about the image: also its setup commands and its own packages. */
  recipe: z.string(),
  architecture: z.string(),
  /** `NAME@sha256:…`, or only the id of a base that is in no registry. */
  base_digest: reference,
  locked_at: z.string(),
  /** Where the built image was pushed. */
  image: z.optional(reference),
  installed: z.record(word, word),
  /** The conda-forge packages, by architecture. Unlike the rest, they can be solved for another architecture. */
  conda: z.optional(z.record(word, packageLists)),
});

const lockSchema = z.object({
  version: z.literal([1, 2]),
  /** Left out for detection 1. */
  detection: z.optional(z.int().check(z.positive())),
  environment: z.array(entrySchema),
});

/** The format and the detection that a lock file is written with. */
export type LockRules = Omit<z.infer<typeof lockSchema>, 'environment'>;

export type LockEntry = z.infer<typeof entrySchema>;

/** Reads the lock file's entries. Returns undefined if the project has no lock file. */
export function readLock(root: string): LockEntry[] | undefined {
  const damaged = (reason: string): UsageError =>
    new UsageError(`cannot read ${LOCK_FILE}: ${reason}`, {
      hint: 'Restore it from version control, or delete it and run `runner lock`.',
    });
  let document: Record<string, unknown>;
  try {
    document = parse(decode(readFileSync(join(root, LOCK_FILE)), LOCK_FILE).text);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw damaged(messageOf(error));
  }
  const tooNew = (what: string): UsageError =>
    new UsageError(`${LOCK_FILE} ${what}, which a newer runner wrote`, { hint: 'Upgrade runner.' });
  const { version, detection } = document;
  if (typeof version === 'number' && version > NEWEST_FORMAT) throw tooNew(`is in format ${version}`);
  if (typeof detection === 'number' && detection > NEWEST_DETECTION) throw tooNew(`has detection ${detection}`);
  const result = lockSchema.safeParse(document);
  if (!result.success) throw damaged(`\`${result.error.issues[0]?.path.join('.') ?? ''}\` is missing or not valid`);
  return result.data.environment;
}

export async function writeLock(root: string, entries: readonly LockEntry[], rules: LockRules): Promise<void> {
  const orderOf = ({ base, packages, recipe, architecture }: LockEntry): string =>
    [base, packages.join(' '), recipe, architecture].join('\n');
  const environment = entries
    .toSorted((one, other) => (orderOf(one) < orderOf(other) ? -1 : 1))
    .map((entry) => {
      const installed = Object.entries(entry.installed).sort(([one], [other]) => (one < other ? -1 : 1));
      // Parsing puts the keys in the schema's order.
      return entrySchema.parse({ ...entry, installed: Object.fromEntries(installed) });
    });
  await writeInProject(root, [
    { name: LOCK_FILE, after: `${HEADER}${stringify({ ...rules, environment }).trimEnd()}\n` },
  ]);
}
