import { setTimeout as delay } from 'node:timers/promises';
import connectProgram from '../../../container/pod/connect.pl?raw';
import { encodeFrame, FrameReader, type Frame } from '../../system/frames.js';
import { withoutComments } from '../../system/shell-quoting.js';
import type { Stopper } from '../../system/stopper.js';
import type { Kubectl, KubectlError, KubectlProcess } from './kubectl.js';
import { AGENT, WINDOW } from './manifest.js';
import { RECONNECT_SECONDS } from './time-limits.js';

const HEARTBEAT_MS = 2_000;
/** A connection that has answered none of this many heartbeats is dead, though nothing may have closed it. */
const MISSED_HEARTBEATS = 7;
/** The same once the run has been told to stop, when someone is waiting. */
const MISSED_WHEN_STOPPED = 2;
const FRAMES_PER_CONFIRMATION = 16;
const RETRY_MS = { first: 100, longest: 2_000 };

export interface AgentConnectionOptions {
  readonly kubectl: Kubectl;
  readonly pod: string;
  readonly stopper: Stopper;
  readonly onFrame: (frame: Frame) => void;
  /** Called when a working connection has dropped, and when it is back. */
  readonly onChange: (isConnected: boolean) => void;
  /** Called when there will be no further try. */
  readonly onLost: (error: KubectlError | undefined) => void;
}

/**
 * Carries frames to and from a pod's agent, each exactly once, over one `kubectl exec` after another.
 *
 * Both ends count the frames that they have received, and keep those that they have sent until the other's count covers
 * them. A new connection begins with an exchange of counts.
 */
export class AgentConnection {
  readonly #unconfirmed: Buffer[] = [];
  readonly #closed = new AbortController();
  #confirmed = 0;
  #received = 0;
  #exec?: KubectlProcess;
  #isResumed = false;
  #hasDropped = false;

  constructor(private readonly options: AgentConnectionOptions) {
    this.#keepConnected().catch(() => undefined);
  }

  send(type: string, id: number, body?: Buffer | string): void {
    if (this.#closed.signal.aborted) return;
    const frame = encodeFrame(type, id, body);
    this.#unconfirmed.push(frame);
    if (this.#isResumed) this.#exec?.child.stdin.write(frame);
  }

  close(): void {
    this.#closed.abort();
    this.#exec?.kill();
  }

  async #keepConnected(): Promise<void> {
    const { stopper, onChange, onLost } = this.options;
    let [lostAt, pause] = [Date.now(), RETRY_MS.first];
    for (;;) {
      const { error, heardAt } = await this.#connect();
      this.#closed.signal.throwIfAborted();
      if (heardAt !== undefined) [lostAt, pause] = [heardAt, RETRY_MS.first];
      const isRefused = /forbidden: User|not on PATH/.test(error?.reason ?? '');
      // A connection that was up is always tried again, as the silence may have been runner's own.
      const isHopeless = heardAt === undefined && (stopper.signal ?? Date.now() - lostAt > RECONNECT_SECONDS * 1000);
      if (isRefused || isHopeless) return onLost(error);
      await delay(pause, undefined, { signal: this.#closed.signal });
      if (heardAt !== undefined) {
        this.#hasDropped = true;
        onChange(false);
      }
      pause = Math.min(2 * pause, RETRY_MS.longest);
    }
  }

  /** Resolves when the connection has ended. `heardAt` is when the agent last spoke on it, if it did. */
  async #connect(): Promise<{ error?: KubectlError; heardAt?: number }> {
    const { kubectl, pod, stopper } = this.options;
    const command = ['perl', '-e', withoutComments(connectProgram)];
    const args = ['exec', '--stdin', `--container=${AGENT}`, pod, '--', ...command];
    const { child, ended, kill } = (this.#exec = kubectl.start(`reach the pod ${pod}`, args));
    const reader = new FrameReader(WINDOW);
    let heardAt: number | undefined;
    let missed = 0;
    const beat = (): unknown =>
      missed++ < (stopper.signal ? MISSED_WHEN_STOPPED : MISSED_HEARTBEATS)
        ? child.stdin.write(encodeFrame('H', this.#received))
        : kill();
    const timer = setInterval(beat, HEARTBEAT_MS);
    beat();
    child.stdout.on('data', (bytes: Buffer) => {
      [heardAt, missed] = [Date.now(), 0];
      const frames = reader.read(bytes);
      if (!frames) kill();
      for (const frame of frames ?? []) this.#handle(frame);
    });
    const error = await ended;
    clearInterval(timer);
    this.#isResumed = false;
    return { error, heardAt };
  }

  #handle(frame: Frame): void {
    const input = this.#exec?.child.stdin;
    if (frame.type !== 'A') {
      if (++this.#received % FRAMES_PER_CONFIRMATION === 0) input?.write(encodeFrame('A', this.#received));
      return this.options.onFrame(frame);
    }
    this.#unconfirmed.splice(0, frame.id - this.#confirmed);
    this.#confirmed = frame.id;
    if (this.#isResumed) return;
    this.#isResumed = true;
    for (const unsent of this.#unconfirmed) input?.write(unsent);
    if (this.#hasDropped) this.options.onChange(true);
  }
}
