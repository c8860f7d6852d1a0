import * as z from 'zod/mini';
import { WORKSPACES } from '../../model/workspace.js';
import { CPU_FORMS, HIDE_FORMS, isHidePattern, MEMORY_FORMS, NAMED_NETWORKS, NETWORK_FORMS } from './limits.js';
import { HOST_PORT_FORMS, PORT_FORMS } from './ports.js';
import { flag, nonEmptyText, text } from './schemas.js';

export const variableValue = z.union(
  [text, z.strictObject({ inherit: z.literal(true) }, 'a string or exactly { inherit = true }')],
  'a string or { inherit = true }',
);
export const patchMode = z.enum(
  ['read-only', 'ro', 'ReadOnly', 'read-write', 'rw', 'ReadWrite'],
  '"read-only", "ro", "read-write" or "rw"',
);
/** Another user's `~name` is not expanded, and must not pass for a folder of the project. */
export const PATCH_PATH = /^([^~]|~\/|~$)/;
export const numberOrText = (forms: string): z.ZodMiniType<number | string> => z.union([z.number(), z.string()], forms);

const pathPattern = nonEmptyText.check(
  z.refine((value) => !/^!?[/~]|(^|[!/])\.\.(\/|$)/.test(value), 'a path or glob inside the project'),
  z.refine((value) => !/^(?!!)(.*\/)?\.git(\/|$)/.test(value), 'a path outside .git, which runner does not look into'),
);
const variables = z.record(z.string(), variableValue);
const patchTable = z.optional(z.record(z.string().check(z.regex(PATCH_PATH)), patchMode));
export const PATCH_KINDS = { dir: patchTable, dirs: patchTable, file: patchTable, files: patchTable };
const patches = z.strictObject(PATCH_KINDS);

/** The keys that describe an environment, wherever they appear. The JSON Schema is made from this too. */
export const SETTINGS = {
  sandbox: flag,
  image: nonEmptyText,
  packages: z.array(nonEmptyText),
  install: z.union([z.boolean(), nonEmptyText], 'true, false or a command'),
  setup: z.array(nonEmptyText),
  env_vars: variables,
  vars: variables,
  patches,
  patch: patches,
  state_key: text,
  interactive: flag,
  inherit_cwd: flag,
  profile: text,
  ports: z.array(numberOrText(PORT_FORMS)),
  network: z.union([z.enum(NAMED_NETWORKS), z.array(text)], NETWORK_FORMS),
  memory: numberOrText(MEMORY_FORMS),
  cpus: numberOrText(CPU_FORMS),
  ssh_agent: flag,
  workspace: z.enum(WORKSPACES, `one of ${WORKSPACES.map((name) => `"${name}"`).join(', ')}`),
  services: z.array(nonEmptyText),
  inputs: z.array(pathPattern),
  outputs: z.array(pathPattern),
  hide: z.array(nonEmptyText.check(z.refine(isHidePattern, HIDE_FORMS))),
  secrets: z.record(z.string(), z.array(text)),
  host_ports: z.array(numberOrText(HOST_PORT_FORMS)),
};
