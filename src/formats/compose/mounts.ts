// What a service has in its file system beyond its image: volumes, binds, secrets and configs.

import { posix } from 'node:path';
import type { Sourced } from '../../model/source.js';
import type { Definitions } from './definitions.js';
import type { ComposeFile, ComposeMount } from './model.js';
import type { Reading } from './reading.js';
import type { Value } from './value.js';

const MOUNT_SECTIONS = ['bind', 'volume', 'tmpfs', 'image'];

export function readMounts(service: Value, definitions: Definitions, reading: Reading): Sourced<ComposeMount>[] {
  const mounts = new Map<string, [Value, ComposeMount]>();
  for (const item of service.get('volumes')?.items() ?? []) {
    const mount = item.isMap ? longMount(item, reading) : shortMount(item, reading);
    mounts.set(mount.target, [item, mount]);
  }
  for (const item of service.get('tmpfs')?.oneOrMore() ?? []) {
    const [target = '', options] = reading.text(item).split(':');
    mounts.set(clean(target), [item, { type: 'tmpfs', target: clean(target), ...flagsOf(options) }]);
  }
  return [...mounts.values()].map(([item, mount]) => {
    if (mount.type === 'volume' && mount.source !== undefined && !definitions.has('volumes', mount.source))
      item.fail(
        `uses the volume ${reading.quote(mount.source)}, which is not under \`volumes\``,
        'A path starts with `./`.',
      );
    return { value: mount, origin: item.origin };
  });
}

function shortMount(item: Value, reading: Reading): ComposeMount {
  // One letter and a colon are a drive of Windows.
  const parts = [...`${reading.text(item)}:`.matchAll(/((?:\p{L}:)?[^:]*):/guy)].map(([, part = '']) => part);
  if (parts.length > 3 || parts.includes('')) item.fail('must have the form [SOURCE:]TARGET[:ro]');
  const [source, target = '', options] = parts.length === 1 ? [undefined, ...parts] : parts;
  const isBind = source !== undefined && /^([./~]|\\\\|\p{L}:)/u.test(source);
  return {
    type: isBind ? 'bind' : 'volume',
    source: isBind ? reading.path(item, source) : source,
    target: clean(target),
    ...flagsOf(options),
  };
}

function flagsOf(text: string | undefined): Pick<ComposeMount, 'readOnly' | 'options'> {
  const flags = text ? text.split(',') : [];
  const isAccess = (flag: string): boolean => flag === 'ro' || flag === 'rw';
  return { readOnly: flags.findLast(isAccess) === 'ro', options: flags.filter((flag) => !isAccess(flag)) };
}

function longMount(item: Value, reading: Reading): ComposeMount {
  item.allowOnly(['type', 'source', 'target', 'read_only', 'consistency', ...MOUNT_SECTIONS]);
  const type = reading.text(item.need('type'));
  const options = MOUNT_SECTIONS.flatMap((section) => item.get(section)?.entries() ?? []).flatMap(([key, value]) => {
    if (key === 'selinux' || key === 'propagation') return reading.text(value);
    return key === 'create_host_path' || key.startsWith('x-') || reading.plain(value) === false ? [] : key;
  });
  return {
    type,
    source: type === 'bind' ? reading.path(item.need('source')) : reading.textAt(item, 'source') || undefined,
    target: clean(reading.text(item.need('target'))),
    readOnly: reading.flag(item.get('read_only')) ?? false,
    options,
  };
}

function clean(target: string): string {
  return posix.normalize(target).replace(/(?<=.)\/$/, '');
}

export function readFiles(service: Value, definitions: Definitions, reading: Reading): Sourced<ComposeFile>[] {
  const files = new Map<string, { item: Value; section: 'secrets' | 'configs'; name: string }>();
  for (const section of ['secrets', 'configs'] as const)
    for (const item of service.get(section)?.items() ?? []) {
      if (item.isMap) item.allowOnly(['source', 'target', 'uid', 'gid', 'mode']);
      const name = reading.text(item.isMap ? item.need('source') : item);
      const target = (item.isMap && reading.textAt(item, 'target')) || name;
      files.set(posix.resolve(section === 'secrets' ? '/run/secrets' : '/', target), { item, section, name });
    }
  return [...files].map(([target, { item, section, name }]) => {
    const source = definitions.merged(section, name, reading);
    if (!source) return item.fail(`uses ${reading.quote(name)}, which is not under \`${section}\``);
    return { value: { target, ...contentOf(source, reading) }, origin: item.origin };
  });
}

function contentOf(source: Value, reading: Reading): Omit<ComposeFile, 'target'> {
  const file = source.get('file');
  if (file) return { path: reading.path(file) };
  const variable = source.get('environment');
  if (!variable) return { content: reading.textAt(source, 'content') };
  const name = reading.text(variable);
  const content = reading.trace.use(variable.place.scope.variables.get(name));
  return { content: content ?? variable.fail(`needs the variable ${reading.quote(name)}`) };
}
