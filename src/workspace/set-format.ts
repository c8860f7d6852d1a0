import * as z from 'zod/mini';

/** Version 2 added `repositories`. Version 3 added `place`, `restored`, `times`, `leftBehind`, `start` and `end`. */
export const SET_FORMAT = 3;

const hashSchema = z.string().check(z.regex(/^[\da-f]{64}$/));
const objectId = z.string().check(z.regex(/^[\da-f]{40}([\da-f]{24})?$/));

const entrySchema = z.union([
  z.object({ type: z.literal('file'), mode: z.number(), hash: hashSchema, time: z.optional(z.number()) }),
  z.object({ type: z.literal('directory'), mode: z.number() }),
  z.object({ type: z.literal('symlink'), target: z.string() }),
]);

const changesSchema = z.array(
  z.object({ path: z.string(), before: z.optional(entrySchema), after: z.optional(entrySchema) }),
);

const repositorySchema = z.object({
  gitDir: z.string(),
  head: z.optional(z.string()),
  start: z.optional(objectId),
  end: z.optional(objectId),
  refs: z.array(
    z.object({
      name: z.string(),
      before: z.optional(objectId),
      after: objectId,
      count: z.number(),
      subject: z.string(),
    }),
  ),
  shallow: z.optional(z.array(objectId)),
  pack: hashSchema,
  log: hashSchema,
});

/** The fields that say where a set was made: the folder that was copied, and the project that the run was in. */
export const originSchema = z.object({
  root: z.string(),
  place: z.optional(
    z.object({ project: z.string(), projectIdentity: z.optional(z.string()), rootIdentity: z.optional(z.string()) }),
  ),
});

export type SetOrigin = z.infer<typeof originSchema>;

export const setSchema = z.extend(originSchema, {
  version: z.literal([1, 2, SET_FORMAT]),
  task: z.string(),
  sandbox: z.optional(z.string()),
  hidden: z.optional(z.array(z.string())),
  created: z.string(),
  status: z.enum(['copied', 'pending', 'applying']),
  changes: changesSchema,
  restored: z._default(changesSchema, []),
  repositories: z._default(z.array(repositorySchema), []),
  times: z._default(z.array(z.tuple([z.string(), z.number()])), []),
  leftBehind: z.optional(z.object({ names: z.array(z.string()), command: z.string() })),
});

export const baselineSchema = z.array(z.tuple([z.string(), entrySchema]));
