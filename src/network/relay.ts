import type { Socket } from 'node:net';
import relayProgram from '../../container/relay.pl?raw';
import type { Connection, Container } from '../engine/engine.js';
import { encodeFrame, FrameReader } from '../system/frames.js';
import { withoutComments } from '../system/shell-quoting.js';
import type { ReverseTunnel, Tunnel } from './tunnel.js';

/** How many unacknowledged bytes each direction of a connection may have, so that no client holds up another. */
const WINDOW = 512 * 1024;

/** Ready, Open, Data, Acknowledge, End and X (close). A frame's number is its connection's id. */
type FrameType = 'R' | 'O' | 'D' | 'A' | 'E' | 'X';

/**
 * The most connections that the container may have open to the host. The task can pose as the relay, so there is a cap.
 */
const MAX_LINKS = 1024;

/** One exec that carries every connection, since an exec for each would cost a tenth of a second. */
export class Relay implements Tunnel {
  readonly #links = new Map<number, { readonly client: Socket; credit: number }>();
  #nextId = 1;
  readonly #frames = new FrameReader(WINDOW);
  #onReady?: () => void;

  /** Starts the relay in a container. Resolves with undefined if the image has no Perl that can run it. */
  static async start(container: Container, reverseTunnels: readonly ReverseTunnel[] = []): Promise<Relay | undefined> {
    const { connection } = await container.exec({
      argv: [
        'perl',
        '-e',
        withoutComments(relayProgram),
        String(WINDOW),
        ...reverseTunnels.map(({ inside }) => inside),
      ],
      input: true,
    });
    const relay = new Relay(connection, reverseTunnels);
    return new Promise((resolve) => {
      relay.#onReady = () => resolve(relay);
      void connection.closed.then(() => resolve(undefined));
    });
  }

  private constructor(
    private readonly connection: Connection,
    private readonly reverseTunnels: readonly ReverseTunnel[],
  ) {
    connection.receive((stream, bytes) => {
      if (stream === 'stdout') this.#readFrames(bytes);
      return undefined;
    });
    void connection.closed.then(() => this.close());
  }

  get closed(): boolean {
    return this.connection.input.destroyed;
  }

  forwardClient(client: Socket, address: string, port: number): void {
    const id = this.#nextId++;
    this.#send('O', id, `${address} ${port}`);
    this.#link(id, client);
  }

  #link(id: number, client: Socket): void {
    const link = { client, credit: WINDOW };
    this.#links.set(id, link);
    client.on('data', (bytes: Buffer) => {
      this.#send('D', id, bytes);
      link.credit -= bytes.length;
      if (link.credit <= 0) client.pause();
    });
    client.on('end', () => this.#send('E', id));
    // A clean close follows the End above, and the server may not have been given the last bytes yet.
    client.on('close', (hadError) => this.#closeWhenSent(id, hadError || !client.readableEnded));
    client.resume();
  }

  close(): void {
    this.connection.destroy();
    for (const { client } of this.#links.values()) client.destroy();
  }

  #closeWhenSent(id: number, abandoned = false): void {
    if (!abandoned && this.#links.get(id)?.credit !== WINDOW) return;
    if (this.#links.delete(id)) this.#send('X', id);
  }

  #send(type: FrameType, id: number, body: Buffer | string = ''): void {
    this.connection.input.write(encodeFrame(type, id, body));
  }

  #readFrames(bytes: Buffer): void {
    const frames = this.#frames.read(bytes);
    // What is no frame is not from the relay: it may be the engine's "no such program" message.
    if (!frames) return this.close();
    for (const { type, id, body } of frames) this.#handle(type, id, body);
  }

  #handle(type: string, id: number, body: Buffer): void {
    if (type === 'R') this.#onReady?.();
    const link = this.#links.get(id);
    if (type === 'O' && !link) {
      const socket = this.#links.size < MAX_LINKS ? this.reverseTunnels[Number(body.toString())]?.connect() : undefined;
      return socket
        ? this.#link(
            id,
            socket.on('error', () => undefined),
          )
        : this.#send('X', id);
    }
    if (!link) return;
    const { client } = link;
    if (type === 'D') client.write(body, () => this.#send('A', id, String(body.length)));
    else if (type === 'E') client.end();
    else if (type === 'X') {
      this.#links.delete(id);
      client.destroySoon();
    } else if (type === 'A') {
      link.credit += Number(body.toString());
      if (client.closed) this.#closeWhenSent(id);
      else if (link.credit > 0) client.resume();
    }
  }
}
