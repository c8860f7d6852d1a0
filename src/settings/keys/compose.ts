import { otherFilesHint } from '../../model/service.js';
import { strongest, unset, type Optional } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { jsonOf, rowsOf, type Row } from '../display.js';
import { scalar } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    compose: { value: Optional<boolean | string | readonly string[]> };
    startsServices: { value: Optional<boolean> };
  }
}

/** These two only choose among services. What a task gets by them is in `services`, which answers for it. */
const BY_SERVICES = {
  nearMiss: 'ignored',
  merge: strongest,
  overview: 'not shown',
  grant: 'none',
  widening: 'none',
  personal: 'adds',
  onHost: 'ignored',
  onCluster: 'holds',
  inInstall: unset,
  inService: unset,
  inFingerprint: 'no',
  inIdentity: 'no',
  forJoining: 'may differ',
} as const;

export const compose = {
  key: 'compose',
  description: "The Compose files whose backing services start, or whether the project's default one is read.",
  form: scalar((z) =>
    z.union([z.boolean(), z.nonEmptyText, z.array(z.nonEmptyText)], 'true, false, a path or a list of paths'),
  ),
  flags: {},
  explain: {
    section: 'work',
    rows: (setting, { composeNotes }) => [
      ...rowsOf('compose', setting, (value) => [value].flat().join(', ')),
      ...[...(composeNotes?.leftOut ?? [])].map(([name, { message }]): Row => ['left out', `${name}: ${message}`]),
      ...(composeNotes?.otherFiles.length ? [['compose', otherFilesHint(composeNotes.otherFiles)] satisfies Row] : []),
    ],
    json: jsonOf,
  },
  ...BY_SERVICES,
} satisfies Setting<'compose'>;

export const startsServices = {
  key: 'starts_services',
  description: 'Whether services start, whatever the task is called.',
  form: 'flag only',
  flags: {
    services: {
      takes: 'nothing',
      exclusive: ['no-services'],
      summary: 'Start the backing services of the Compose file, for any task.',
      impliesSandbox: true,
      read: (origin) => ({ value: true, origin }),
    },
    'no-services': {
      takes: 'nothing',
      summary: 'Start no service.',
      impliesSandbox: false,
      read: (origin) => ({ value: false, origin }),
    },
  },
  explain: 'not shown',
  ...BY_SERVICES,
} satisfies Setting<'startsServices'>;
