import { resolve } from 'node:path';
import type { Patch, ResolvedPatch } from '../../model/environment.js';
import type { Origin, Sourced } from '../../model/source.js';
import { workspaceOf } from '../../model/workspace.js';
import { UsageError } from '../../system/errors.js';
import { isWithin, rebase, resolvePath } from '../../system/paths.js';
import { BY_ITEMS, empty, lastOfEach, listed, valuesOf, type List } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shown } from '../display.js';
import { eachOf, once, refuseRelative, type Form } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    patches: { written: List<Patch>; value: List<ResolvedPatch>; grant: 'read' | 'write' };
  }
}

/** Another user's `~name` is not expanded, and must not pass for a folder of the project. */
const PATH = /^([^~]|~\/|~$)/;
const TABLES = ['dir', 'dirs', 'file', 'files'];
const WRITABLE = ['read-write', 'rw', 'ReadWrite'];
const mode = once((z) =>
  z.enum(['read-only', 'ro', 'ReadOnly', ...WRITABLE], '"read-only", "ro", "read-write" or "rw"'),
);

const form: Form<List<Patch>> = {
  schema(z) {
    const paths = z.optional(z.record(z.string().check(z.regex(PATH)), mode(z)));
    return z.strictObject(Object.fromEntries(TABLES.map((name) => [name, paths])));
  },
  read(table, z, originOf) {
    table.warnOfUnknownKeys(TABLES);
    return (['dir', 'file'] as const).flatMap((kind) =>
      table
        .either(kind, `${kind}s`)
        .entries()
        .map(([path, node]) => {
          if (!PATH.test(path) || path.includes('\0'))
            node.fail('must be an absolute path, one that starts with `~/`, or one relative to the project');
          refuseRelative(path, node, originOf(node));
          return { value: { path, kind, writable: WRITABLE.includes(node.read(mode(z))) }, origin: originOf(node) };
        }),
    );
  },
};

export const patches = {
  key: 'patches',
  alias: 'patch',
  description: 'Host paths to mount, under `dir` and `file`.',
  form,
  nearMiss: 'ignored',
  flags: {
    patch: {
      takes: 'many',
      helpValue: 'PATH[:ro|:rw]',
      summary: 'Mount a host path, read-only by default.',
      impliesSandbox: true,
      read: eachOf(patchOf),
    },
  },
  merge(written, { root, top, topdir, account, callerHome, realPathOf }) {
    const resolved = written.flat().map(({ value, origin }) => {
      const path = resolvePath(value.path, root, callerHome);
      const target = isWithin(top, path) ? rebase(path, top, topdir) : rebase(path, callerHome, account.home);
      return { value: { ...value, path, target, source: realPathOf(path) }, origin };
    });
    return lastOfEach(resolved, ({ path }) => path);
  },
  explain: shown(
    'container',
    'patch',
    ({ path, source, writable }: ResolvedPatch) =>
      `${path}${source === path ? '' : ` -> ${source}`} (${writable ? 'read-write' : 'read-only'})`,
  ),
  overview: {
    under: 'Files',
    lines: (list) => list.map(({ value }) => `${value.writable ? 'reads and writes' : 'reads'} ${value.path}`),
  },
  grant: {
    wording: { read: (path) => `read ${path}`, write: (path) => `read and write ${path}` },
    of: (list, { top, workspace }) =>
      list.flatMap(({ value: { source, writable }, origin }) => {
        // Inside the project, a writable patch would get round a review, or round the protection of git's files.
        const bypassesGuard =
          writable && (!workspaceOf({ workspace }).isLive || /\/\.git(\/|$)/i.test(source.slice(top.length)));
        if (isWithin(top, source) && !bypassesGuard) return [];
        return { kind: writable ? 'write' : 'read', subject: source, origin };
      }),
  },
  widening: {
    adds: 'protects',
    of: (list, { top }) =>
      valuesOf(list).flatMap(({ source, writable }) => (!writable && isWithin(top, source) ? source : [])),
  },
  personal: 'adds',
  onHost: 'ignored',
  onCluster: ([first]) =>
    first && {
      origin: first.origin,
      what: `the patch ${first.value.path}`,
      hint: "A pod cannot see this machine's files. Put what the task needs in the project, or pass it in a variable.",
    },
  inInstall: empty,
  inService: empty,
  inFingerprint: BY_ITEMS,
  inIdentity: 'by the spec',
  forJoining: { show: (list) => listed(list.map(({ value }) => `${value.path}:${value.writable ? 'rw' : 'ro'}`)) },
} satisfies Setting<'patches'>;

function patchOf(spec: string, origin: Origin): Sourced<Patch> {
  const written = spec.replace(/:r[ow]$/, '');
  if (written === '') throw new UsageError('--patch needs a path');
  const path = /^~(\/|$)/.test(written) ? written : resolve(written);
  return { value: { path, kind: 'any', writable: spec.endsWith(':rw') }, origin };
}
