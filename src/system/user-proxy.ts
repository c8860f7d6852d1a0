import { BlockList, isIP } from 'node:net';
import { domainToASCII } from 'node:url';

export interface Destination {
  /** A name or an address. An IPv6 address may be in brackets. */
  readonly hostname: string;
  readonly port: number;
  readonly isTls: boolean;
}

/** The address of the proxy that the user's `variables` name for a destination. Undefined if it is reached directly. */
export function userProxyFor(
  variables: Readonly<Record<string, string>>,
  { hostname, port, isTls }: Destination,
): string | undefined {
  const proxy = variables[isTls ? 'https_proxy' : 'http_proxy'];
  const entries = variables.no_proxy?.match(/[^\s,]+/g) ?? [];
  if (!proxy || entries.some((entry) => exempts(entry, plainHost(hostname), port))) return undefined;
  return proxy.includes('://') ? proxy : `http://${proxy}`;
}

/**
 * Reads one entry of `no_proxy` as Go does, and so Docker: `*`, a range, or an address or a domain with an optional
 * port. No name is looked up, so a range matches only a host that is written as an address.
 */
function exempts(entry: string, host: string, port: number): boolean {
  if (entry === '*') return true;
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (network !== undefined) return isInRange(host, network, Number(bits));

  const [, written = entry, onlyPort] = /^(\[.*\]|[^:]*):(\d*)$/.exec(entry) ?? [];
  if (onlyPort && Number(onlyPort) !== port) return false;
  // Go leaves `example.com` itself out of `.example.com`. curl takes it in, and runner always has.
  const name = plainHost(written.replace(/^\*?\./, ''));
  if (isIP(name) || isIP(host)) return isInRange(host, name);
  return name !== '' && `.${host}`.endsWith(`.${name}`);
}

/** A host without brackets or a final dot, in lower case, and in ASCII. */
function plainHost(text: string): string {
  const host = text.replace(/^\[(.*)\]$/, '$1').replace(/\.$/, '');
  return /[^ -~]/.test(host) ? domainToASCII(host) : host.toLowerCase();
}

/** Whether `host` is an address whose first `bits` are those of `network`. By default, all of them have to be. */
function isInRange(host: string, network: string, bits?: number): boolean {
  const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 4 ? 'ipv4' : 'ipv6');
  const width = isIP(network) === 4 ? 32 : 128;
  if (!isIP(host) || !isIP(network) || (bits ?? 0) > width) return false;
  // To Node, an IPv6 range such as `::/0` holds every IPv4 address too.
  if (isIP(host) === 4 && width === 128 && (bits ?? width) < 96) return false;
  const range = new BlockList();
  range.addSubnet(network, bits ?? width, familyOf(network));
  return range.check(host, familyOf(host));
}
