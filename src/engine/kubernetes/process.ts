import { Writable } from 'node:stream';
import type { Frame } from '../../system/frames.js';
import type { Connection, Receiver, StreamName } from '../engine.js';
import { WINDOW } from './manifest.js';

const MAX_BODY = 64 * 1024;

/** The three streams of a process in a pod. Each direction has a window of its own, so that no stream holds up another. */
export class PodProcess implements Connection {
  readonly input: Writable;
  readonly closed: Promise<void>;
  failure?: string;
  /** Set once the process has ended, if its parent lived to report how. */
  status?: number;
  readonly #early: [StreamName, Buffer][] = [];
  #receiver?: Receiver;
  #credit = WINDOW;
  #onCredit?: () => void;
  #taken = 0;
  #hasEnded = false;
  #markClosed = (): void => undefined;

  constructor(
    readonly container: string,
    private readonly send: (type: string, body?: Buffer | string) => void,
  ) {
    this.closed = new Promise((resolve) => (this.#markClosed = resolve));
    this.input = new Writable({
      write: (bytes: Buffer, _encoding, done) => {
        for (let start = 0; start < bytes.length; start += MAX_BODY) send('I', bytes.subarray(start, start + MAX_BODY));
        this.#credit -= bytes.length;
        if (this.#credit > 0) done();
        else this.#onCredit = done;
      },
      final(done) {
        send('E');
        done();
      },
    }).on('error', () => undefined);
  }

  receive(receiver: Receiver): void {
    this.#receiver = receiver;
    for (const [stream, bytes] of this.#early.splice(0)) this.#deliver(stream, bytes);
    if (this.#hasEnded) this.#markClosed();
  }

  destroy(): void {
    if (!this.#hasEnded) this.send('X');
    this.#early.length = 0;
    this.end();
  }

  /** Takes a frame of output, or of credit for the input. */
  handle({ type, body }: Frame): void {
    if (type !== 'W') return this.#deliver(type === 'O' ? 'stdout' : 'stderr', body);
    this.#credit += Number(body.toString());
    const resume = this.#credit > 0 ? this.#onCredit : undefined;
    if (resume) this.#onCredit = undefined;
    resume?.();
  }

  end(outcome: { readonly status?: number; readonly failure?: string } = {}): void {
    if (!this.#hasEnded) Object.assign(this, outcome);
    this.#hasEnded = true;
    this.input.destroy();
    if (this.#early.length === 0) this.#markClosed();
  }

  #deliver(stream: StreamName, bytes: Buffer): void {
    if (!this.#receiver) return void this.#early.push([stream, bytes]);
    const wait = this.#receiver(stream, bytes);
    if (wait) void wait.then(() => this.#giveCredit(bytes.length));
    else this.#giveCredit(bytes.length);
  }

  #giveCredit(count: number): void {
    this.#taken += count;
    if (this.#taken < WINDOW / 4 || this.#hasEnded) return;
    this.send('W', String(this.#taken));
    this.#taken = 0;
  }
}
