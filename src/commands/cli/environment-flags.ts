import * as Flags from '@oclif/core/flags';
import type { BooleanFlag, OptionFlag } from '@oclif/core/interfaces';
import type { KnownFlag } from '../../settings/flags.js';
import { settingsFor } from '../../settings/index.js';
import type { Flag } from '../../settings/reading.js';

interface Declarations {
  readonly nothing: BooleanFlag<boolean>;
  readonly one: OptionFlag<string | undefined>;
  readonly many: OptionFlag<string[] | undefined>;
}

type SettingFlags = { [Each in Extract<KnownFlag, { summary: string }> as Each['name']]: Declarations[Each['takes']] };

const helpGroup = 'ENVIRONMENT';

function declare(flag: Flag<unknown>): object {
  const help = { helpGroup, summary: flag.summary, char: flag.char, exclusive: flag.exclusive };
  if (flag.takes === 'nothing') return Flags.boolean(help);
  const option = { ...help, helpValue: flag.helpValue };
  return flag.takes === 'one'
    ? Flags.string(option)
    : Flags.string({ ...option, multiple: true, multipleNonGreedy: true });
}

const settingFlags = settingsFor('help')
  .flatMap(({ flags }) => Object.entries(flags))
  .flatMap(([name, flag]) => (flag.summary === undefined ? [] : [[name, declare(flag)]]));

export const environmentFlags = {
  ...(Object.fromEntries(settingFlags) as SettingFlags),
  trust: Flags.boolean({
    helpGroup,
    summary: 'Allow what the project asks for, for this run. RUNNER_TRUST=1 does the same.',
  }),
};

/** For a command that gives -p and -e other meanings. */
export const longEnvironmentFlags: typeof environmentFlags = {
  ...environmentFlags,
  package: { ...environmentFlags.package, char: undefined },
  env: { ...environmentFlags.env, char: undefined },
};
