// The settings that an image is made from.
import { allowedHosts } from '../../model/environment.js';
import { addedUp, BY_VALUE, fromFiles, lastOfEach, listed, strongest, valuesOf } from '../answers.js';
import type { List, Optional } from '../answers.js';
import type { Setting } from '../descriptor.js';
import { shown } from '../display.js';
import { asText, eachOf, listOf, NON_EMPTY_TEXT } from '../reading.js';

declare module '../../model/settings.js' {
  interface SettingTypes {
    image: { value: Optional<string> };
    packages: { value: List<string> };
    setup: { value: List<string> };
    locked: { value: Optional<boolean> };
  }
}

const PART_OF_IMAGE = {
  nearMiss: 'ignored',
  overview: 'not shown',
  grant: 'none',
  personal: 'adds to the image',
  onHost: 'ignored',
  onCluster: 'holds',
  inInstall: 'inherited',
  inIdentity: 'by the spec',
} as const;

export const image = {
  ...PART_OF_IMAGE,
  key: 'image',
  description: 'The base image.',
  form: NON_EMPTY_TEXT,
  flags: {
    image: { takes: 'one', helpValue: 'IMAGE', summary: 'Use this base image.', impliesSandbox: true, read: asText },
  },
  merge: strongest,
  explain: shown('image', 'base image'),
  widening: 'none',
  inService: (_, service) => service.image,
  inFingerprint: 'by the image',
  forJoining: { show: (name) => name?.value ?? 'the default' },
} satisfies Setting<'image'>;

export const packages = {
  ...PART_OF_IMAGE,
  key: 'packages',
  description: 'What to install, such as "node@22", "ripgrep" or "npm:prettier".',
  form: listOf(NON_EMPTY_TEXT),
  flags: {
    package: {
      takes: 'many',
      char: 'p',
      helpValue: 'NAME',
      summary: 'Add a package.',
      impliesSandbox: true,
      read: eachOf(asText),
    },
  },
  merge(written, { superseded }) {
    const wanted = written.flat().filter(({ value }) => !superseded.includes(value));
    // Each package is ordered by its last mention, since of two versions of a package the later one wins.
    return lastOfEach(wanted.reverse()).reverse();
  },
  explain: shown('image', 'package'),
  widening: 'none',
  inService: (_, service) => service.packages ?? [],
  inFingerprint: 'by the image',
  // Detected packages are left out, as a task's own edits change them.
  forJoining: { show: (_, { declared }) => listed(valuesOf(declared.packages)) },
} satisfies Setting<'packages'>;

export const setup = {
  ...PART_OF_IMAGE,
  key: 'setup',
  description: 'Shell commands that run as root when the image is built.',
  form: listOf(NON_EMPTY_TEXT),
  flags: {},
  merge: addedUp,
  explain: shown('image', 'setup'),
  widening: {
    adds: 'channels',
    of(own, environment) {
      const all = [...own, ...environment.services.flatMap(({ value }) => value.setup ?? [])];
      return (allowedHosts(environment) ? fromFiles(all) : []).map(
        (command) => `build its image with ${JSON.stringify(command)}, on the whole network`,
      );
    },
  },
  inService: (_, service) => service.setup ?? [],
  inFingerprint: 'by the image',
  forJoining: { show: (commands) => listed(commands.map(({ value }) => JSON.stringify(value))) },
} satisfies Setting<'setup'>;

export const locked = {
  ...PART_OF_IMAGE,
  key: 'locked',
  description: 'Whether the image must match runner.lock exactly.',
  form: 'flag only',
  flags: {
    locked: {
      takes: 'nothing',
      summary: 'Fail unless the image is exactly what runner.lock says.',
      impliesSandbox: true,
      read: (origin) => ({ value: true, origin }),
    },
  },
  merge: strongest,
  explain: 'not shown',
  widening: 'none',
  inService: 'inherited',
  inFingerprint: BY_VALUE,
  forJoining: 'may differ',
} satisfies Setting<'locked'>;
