import type { Sourced } from '../../model/source.js';
import { MAX_PORTS_OF_SERVICE } from './limits.js';
import type { ComposePort } from './model.js';
import type { Reading } from './reading.js';
import type { Value } from './value.js';

const IP_ADDRESS = /^(\d{1,3}(\.\d{1,3}){3}|[\da-f]*:[\da-f]*:[\da-f:.]*)$/i;

export function readPorts(list: Value, reading: Reading): Sourced<ComposePort>[] {
  const ports = new Map<string, Sourced<ComposePort>>();
  for (const item of list.items()) {
    for (const port of item.isMap ? [longPort(item, reading)] : shortPorts(item, reading)) {
      if (port.hostIp !== undefined && !IP_ADDRESS.test(port.hostIp))
        item.fail(`has ${reading.quote(port.hostIp)} in place of an IP address`);
      if (port.target === 0) item.fail('has the port 0 in the container');
      const key = [port.hostIp ?? '0.0.0.0', port.published, port.target, port.protocol].join(' ');
      ports.set(key, { value: port, origin: item.origin });
    }
    checkCount(ports.size, item);
  }
  return [...ports.values()];
}

/** Only TCP ports: nothing can be done with the others. */
export function readExposed(list: Value, reading: Reading): number[] {
  const ports = new Set<number>();
  for (const item of list.items()) {
    const [range = '', protocol = 'tcp'] = reading.text(item).split('/');
    if (range === '') continue;
    // Compose leaves these to the engine, and files have `5432:5432` here.
    const targets = spell(range.slice(range.lastIndexOf(':') + 1), item, reading);
    if (protocol.toLowerCase() === 'tcp') for (const port of targets) ports.add(port);
    checkCount(ports.size, item);
  }
  return [...ports];
}

function longPort(item: Value, reading: Reading): ComposePort {
  item.allowOnly(['name', 'mode', 'host_ip', 'target', 'published', 'protocol', 'app_protocol']);
  const published = reading.textAt(item, 'published');
  return {
    target: bounds(reading.text(item.need('target')), item, reading)[0],
    published: (published && bounds(published, item, reading)[0]) || undefined,
    hostIp: reading.textAt(item, 'host_ip') || undefined,
    protocol: reading.textAt(item, 'protocol')?.toLowerCase() || 'tcp',
  };
}

function shortPorts(item: Value, reading: Reading): ComposePort[] {
  const parts = reading.text(item).split(':');
  const [range = '', written] = (parts.pop() ?? '').split('/');
  const protocol = written?.toLowerCase() || 'tcp';
  if (!/^(tcp|udp|sctp)$/.test(protocol)) item.fail(`has the unknown protocol ${reading.quote(protocol)}`);
  const targets = spell(range, item, reading);
  const host = parts.pop();
  const [first, last] = host ? bounds(host, item, reading) : [0, 0];
  if (host && targets.length > 1 && last - first + 1 !== targets.length) item.fail('has ranges of different lengths');
  const hostIp = parts.join(':').replace(/^\[(.*)\]$/, '$1') || undefined;
  return targets.map((target, index) => ({ target, published: first ? first + index : undefined, hostIp, protocol }));
}

function bounds(range: string, item: Value, reading: Reading): [number, number] {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(range) ?? [];
  if (Number(first) <= Number(last) && Number(last) <= 65535) return [Number(first), Number(last)];
  return item.fail(
    `has ${reading.quote(range)} in place of a port`,
    'Write such as "5432", "5433:5432" or "127.0.0.1:5433:5432".',
  );
}

function spell(range: string, item: Value, reading: Reading): number[] {
  const [first, last] = bounds(range, item, reading);
  checkCount(last - first + 1, item);
  reading.budget.spend(last - first, 'values', () => item.locate());
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

function checkCount(count: number, item: Value): void {
  if (count > MAX_PORTS_OF_SERVICE) item.fail(`has more than ${MAX_PORTS_OF_SERVICE} ports`);
}
