import * as z from 'zod/mini';
import { SCHEMAS } from '../formats/common/settings.js';
import { SETTINGS, type AnySetting } from '../settings/index.js';
import { SETTINGS_FILE } from './discover.js';
import { CACHE, DEFINITION, IMAGES, type SECTIONS } from './runner-toml.js';
import { SERVICE, SERVICE_SETTINGS } from './services.js';

type Key = keyof typeof SERVICE | keyof typeof IMAGES | keyof typeof DEFINITION;

const SETTING_DESCRIPTIONS = new Map(
  SETTINGS.flatMap(({ key, alias, description }) => [
    [key, description],
    ...(alias ? [[alias, `The same as ${key}.`] as const] : []),
  ]),
);

/** The keys that are not settings. A package's `setup` and variables are described as a task's are. */
const DESCRIPTIONS: Readonly<Record<Exclude<Key, 'setup' | 'env_vars' | 'vars'>, string>> = {
  command: "What the service runs; by default, its image's own command.",
  ready: 'A command that succeeds once the service is ready.',
  ready_timeout: 'The seconds that the service has to become ready.',
  ports: "The service's ports to put on the loopback of its tasks, and of your machine.",
  data: "The service's folders to keep from run to run.",
  registry:
    "A repository in an image registry: the one that `runner image push` pushes to, or that holds tasks' shared results.",
  snapshot: "A moment in the history of Debian's archive to install from.",
  apt: 'Debian packages.',
  npm: 'npm packages.',
  pip: 'Python packages.',
  conda: 'Packages from conda-forge.',
  needs: 'Other packages that this one brings in.',
};

/**
 * The JSON Schema of runner.toml, for editors, made from the schemas that the file is read with. The forms of sizes and
 * ports are only described, not checked.
 */
export function runnerTomlSchema(): object {
  const metadata = z.registry<{ id?: string; description?: string }>();
  function table(shape: Readonly<Record<string, z.ZodMiniType>>, isSettings = false): z.ZodMiniType {
    const entries = Object.entries(shape).map(([key, schema]) => {
      const optional = z.optional(schema);
      const own = (DESCRIPTIONS as Readonly<Record<string, string | undefined>>)[key];
      metadata.add(optional, {
        description: (isSettings ? undefined : own) ?? SETTING_DESCRIPTIONS.get(key),
      });
      return [key, optional] as const;
    });
    return z.strictObject(Object.fromEntries(entries));
  }
  const byName = (schema: z.ZodMiniType): z.ZodMiniType => z.record(z.string(), schema);

  const settings = table(shapeOf(SETTINGS), true);
  metadata.add(settings, { id: 'settings' });
  const sections: Record<(typeof SECTIONS)[number], z.ZodMiniType> = {
    defaults: settings,
    profiles: byName(settings),
    tasks: byName(settings),
    services: byName(table({ ...shapeOf(SERVICE_SETTINGS), ...SERVICE })),
    packages: byName(table(DEFINITION)),
    images: table(IMAGES),
    cache: table(CACHE),
  };
  return {
    title: SETTINGS_FILE,
    ...z.toJSONSchema(z.partial(z.strictObject(sections)), { metadata, target: 'draft-7' }),
  };
}

function shapeOf(settings: readonly AnySetting[]): Record<string, z.ZodMiniType> {
  const entries = settings.flatMap(({ key, alias, form }) =>
    form === 'flag only' ? [] : (alias ? [key, alias] : [key]).map((name) => [name, form.schema(SCHEMAS)] as const),
  );
  return Object.fromEntries(entries);
}
