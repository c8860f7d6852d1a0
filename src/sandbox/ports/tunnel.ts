import type { Socket } from 'node:net';

/** A way for the host's connections to reach a port inside a container, even one on its loopback. */
export interface Tunnel {
  readonly closed: boolean;
  carry(client: Socket, address: string, port: number): void;
  close(): void;
}
