import type { Environment } from '../../model/environment.js';
import { strongest, unset, type List, type Optional } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { jsonOf, rowsOf } from '../display.js';
import { scalar } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    install: { value: Optional<boolean | string> };
    reinstall: { value: Optional<boolean> };
  }
}

export const install = {
  key: 'install',
  description: "Whether to install the project's dependencies before a sandboxed task, or the command that does so.",
  form: scalar((z) => z.union([z.boolean(), z.nonEmptyText], 'true, false or a command')),
  nearMiss: 'ignored',
  flags: {
    'no-install': {
      takes: 'nothing',
      summary: "Do not install the project's dependencies in the sandbox.",
      impliesSandbox: false,
      read: (origin) => ({ value: false, origin }),
    },
  },
  merge: strongest,
  explain: {
    section: 'container',
    rows: (_, environment) => rowsOf('install', installsOf(environment)),
    json: (_, environment) => jsonOf(installsOf(environment)),
  },
  overview: 'not shown',
  grant: 'none',
  widening: 'none',
  personal: 'adds',
  onHost: 'ignored',
  onCluster: 'holds',
  inInstall: 'inherited',
  inService: unset,
  inFingerprint: 'by the image',
  inIdentity: 'by the spec',
  forJoining: { show: (setting) => String(setting?.value ?? 'the default') },
} satisfies Setting<'install'>;

export const reinstall = {
  key: 'reinstall',
  description: "Whether to install the project's dependencies afresh.",
  form: 'flag only',
  nearMiss: 'ignored',
  flags: {
    reinstall: {
      takes: 'nothing',
      summary: "Install the project's dependencies afresh.",
      impliesSandbox: true,
      read: (origin) => ({ value: true, origin }),
    },
  },
  merge: strongest,
  explain: 'not shown',
  overview: 'not shown',
  grant: 'none',
  widening: 'none',
  personal: 'adds',
  onHost: 'ignored',
  onCluster: 'ignored',
  inInstall: unset,
  inService: unset,
  inFingerprint: 'no',
  inIdentity: 'no',
  forJoining: 'may differ',
} satisfies Setting<'reinstall'>;

/** The managers that install before the task, or the command that does; or the setting that turns that off. */
function installsOf({ dependencies, install }: Environment): List<string | boolean> {
  if (install && install.value !== true) return [install];
  return (dependencies?.installations ?? []).flatMap(({ manager, program = manager, origin, isEmpty }) =>
    isEmpty ? [] : { value: program, origin },
  );
}
