import { BlockList, isIP } from 'node:net';
import { hostCovers } from '../settings/keys/network.js';
import { lazily } from '../system/promises.js';

const localAddresses = lazily(() => {
  const list = new BlockList();
  for (const [network, bits] of [
    ['0.0.0.0', 8],
    ['127.0.0.0', 8],
    ['169.254.0.0', 16],
    ['::', 127],
    ['fe80::', 10],
  ] as const) {
    list.addSubnet(network, bits, isIP(network) === 6 ? 'ipv6' : 'ipv4');
  }
  return list;
});

/**
 * Whether an address is loopback or link-local. Such an address leads to the host or its cloud's metadata service,
 * whatever name resolves to it.
 */
export function isLocalAddress(address: string): boolean {
  return localAddresses().check(address.replace(/%.*/, ''), isIP(address) === 6 ? 'ipv6' : 'ipv4');
}

/** Whether a host matches a pattern, `NAME` or `*.DOMAIN` with an optional `:PORT`. An IP address never does. */
export function isAllowed(patterns: readonly string[], hostname: string, port: number): boolean {
  const host = hostname.toLowerCase().replace(/\.$/, '');
  if (!/^[\w.-]+$/.test(host) || isIP(host) !== 0) return false;
  return patterns.some((pattern) => hostCovers(pattern, `${host}:${port}`));
}
