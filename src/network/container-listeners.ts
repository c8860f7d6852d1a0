import { readFileSync, readlinkSync } from 'node:fs';
import portsScript from '../../container/ports.sh?raw';
import type { ContainerShell } from '../model/container-shell.js';
import { LOOPBACK } from './addresses.js';

/** The engine's own resolver, on networks that have one. */
const ENGINE_DNS = '127.0.0.11';

/** Each port that listens in a container, with an address at which it can be reached from inside. */
export async function listenersIn(shell: ContainerShell): Promise<Map<number, string>> {
  const listeners = new Map<number, string>();
  for (const [port, address] of await socketsIn(shell))
    if (!listeners.has(port)) listeners.set(port, address === '0.0.0.0' ? LOOPBACK : address);
  return listeners;
}

/** The ports of a container that other containers can connect to. */
export async function outsideListenersIn(shell: ContainerShell): Promise<Set<number>> {
  const sockets = await socketsIn(shell);
  return new Set(sockets.flatMap(([port, address]) => (/^(127\.|[0:]+1$)/.test(address) ? [] : port)));
}

async function socketsIn(shell: ContainerShell): Promise<(readonly [port: number, address: string])[]> {
  const table = await shell.call(portsScript, 'list_listeners');
  return [...table.matchAll(/^ *\d+: ([\dA-F]{8}|[\dA-F]{32}):([\dA-F]{4}) \S+ 0A /gm)]
    .map(([, hex = '', port = '']) => [parseInt(port, 16), addressOf(Buffer.from(hex, 'hex').swap32())] as const)
    .filter(([, address]) => address !== ENGINE_DNS);
}

function addressOf(bytes: Buffer): string {
  const hex = bytes.toString('hex');
  if (bytes.length === 4 || hex.startsWith('00000000000000000000ffff')) {
    return bytes.subarray(-4).join('.');
  }
  return /^0+$/.test(hex) ? '::' : hex.replace(/.{4}(?!$)/g, '$&:');
}

/** Whether the container is in runner's own network namespace: not in a virtual machine's, or a rootless engine's. */
export async function sharesOurNetwork(shell: ContainerShell): Promise<boolean> {
  const bootIdFile = '/proc/sys/kernel/random/boot_id';
  if (process.platform !== 'linux') return false;
  const theirs = await shell.call(portsScript, 'network_identity');
  return theirs === `${readFileSync(bootIdFile, 'utf8')}${readlinkSync('/proc/self/ns/net')}\n`;
}
