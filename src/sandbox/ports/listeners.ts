export const LIST_SOCKETS = "grep -h ' 0A ' /proc/net/tcp /proc/net/tcp6";

/** The engine's own resolver, on networks that have one. */
const ENGINE_DNS = '127.0.0.11';

/** Reads /proc/net/tcp and tcp6: each listening port, with an address at which it can be reached from inside. */
export function parseListeners(table: string): Map<number, string> {
  const listeners = new Map<number, string>();
  for (const [, hex = '', port = ''] of table.matchAll(/^ *\d+: ([\dA-F]{8}|[\dA-F]{32}):([\dA-F]{4}) \S+ 0A /gm)) {
    const address = addressOf(Buffer.from(hex, 'hex').swap32());
    if (address !== ENGINE_DNS && !listeners.has(parseInt(port, 16))) listeners.set(parseInt(port, 16), address);
  }
  return listeners;
}

function addressOf(bytes: Buffer): string {
  const hex = bytes.toString('hex');
  if (bytes.length === 4 || hex.startsWith('00000000000000000000ffff')) {
    return hex.endsWith('00000000') ? '127.0.0.1' : bytes.subarray(-4).join('.');
  }
  return /^0+$/.test(hex) ? '::' : hex.replace(/.{4}(?!$)/g, '$&:');
}
