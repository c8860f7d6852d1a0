import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { text } from 'node:stream/consumers';
import type { Caller } from '../../system/caller.js';
import { codeOf, SandboxError } from '../../system/errors.js';
import { OutputTail } from '../../system/output.js';
import { concurrencyLimit } from '../../system/promises.js';
import type { ClusterChoice } from '../cluster.js';

const CALL_TIMEOUT_MS = 20_000;
/** Each call is a process of about 50 MB. */
const MAX_CALLS = 8;

/** What kubectl and the API server say when trying again may help. */
const TRANSIENT =
  /unable to connect|connection .*(refused|reset|lost)|\bEOF\b|timeout|timed out|deadline exceeded|no route|unreachable|broken pipe|\((TooManyRequests|ServiceUnavailable|InternalError|Conflict)\)|has not answered/i;

export class KubectlError extends SandboxError {
  constructor(
    action: string,
    /** kubectl's own words. */
    readonly reason: string,
    hint = /forbidden: User|Unauthorized/.test(reason)
      ? '`runner doctor --cluster` names each right that is missing.'
      : undefined,
  ) {
    super(`cannot ${action}: ${reason}`, { hint });
  }

  get isTransient(): boolean {
    return TRANSIENT.test(this.reason);
  }
}

export interface KubectlProcess {
  readonly child: ChildProcessWithoutNullStreams;
  /** Resolves when the process has ended: with the error, unless it succeeded. */
  readonly ended: Promise<KubectlError | undefined>;
}

/** The user's own kubectl, which has their settings and every way to log in. */
export class Kubectl {
  readonly #limited = concurrencyLimit(MAX_CALLS);

  constructor(
    private readonly caller: Caller,
    readonly choice: ClusterChoice,
  ) {}

  /** `action` says what the command is for, in an error. */
  start(action: string, args: readonly string[]): KubectlProcess {
    const { context, namespace } = this.choice;
    const options = Object.entries({ context, namespace }).flatMap(([name, value]) =>
      value === undefined ? [] : `--${name}=${value}`,
    );
    // kubectl gets its own process group, so that Ctrl-C does not kill the connection that must carry it to the task.
    const child = spawn('kubectl', [...options, ...args], { env: this.caller.variables, detached: true });
    const errors = new OutputTail(4096);
    child.stdin.on('error', () => undefined);
    child.stderr.on('data', (bytes: Buffer) => errors.add(bytes));
    const ended = new Promise<KubectlError | undefined>((resolve) => {
      child.on('error', (error) =>
        resolve(
          codeOf(error) === 'ENOENT'
            ? new KubectlError(action, 'kubectl is not on PATH', 'Install it: runner reaches a cluster through it.')
            : new KubectlError(action, `kubectl cannot be run: ${error.message}`),
        ),
      );
      child.on('close', (status) => {
        const reason = child.killed ? 'the cluster has not answered in time' : reasonIn(errors.text(String));
        resolve(status === 0 ? undefined : new KubectlError(action, reason));
      });
    });
    return { child, ended };
  }

  /** Runs a command that is soon over, and resolves with its output. `input` is sent as JSON. */
  call(action: string, args: readonly string[], input?: object, milliseconds = CALL_TIMEOUT_MS): Promise<string> {
    return this.#limited(async () => {
      const { child, ended } = this.start(action, args);
      const timer = setTimeout(() => child.kill('SIGKILL'), milliseconds);
      child.stdin.end(JSON.stringify(input));
      const [output, error] = await Promise.all([text(child.stdout).catch(() => ''), ended]);
      clearTimeout(timer);
      if (error) throw error;
      return output;
    });
  }

  /** Creates an object, and resolves with it as the server has it. */
  async create<T>(action: string, manifest: object): Promise<T> {
    // The server validates it. For kubectl to do so too, it would first download the API's schema.
    return JSON.parse(
      await this.call(action, ['create', '--filename=-', '--validate=false', '--output=json'], manifest),
    ) as T;
  }

  async patchJob(name: string, patch: object, milliseconds?: number): Promise<void> {
    const args = ['patch', 'jobs.v1.batch', name, '--type=merge', `--patch=${JSON.stringify(patch)}`];
    await this.call(`change the Job ${name}`, args, undefined, milliseconds);
  }

  /** Kubernetes removes the Jobs' pods afterwards. */
  async deleteJobs(names: readonly string[], milliseconds?: number): Promise<void> {
    const args = ['delete', 'jobs.v1.batch', ...names, '--wait=false', '--ignore-not-found'];
    await this.call("remove this run's Jobs", args, undefined, milliseconds);
  }
}

/** kubectl's message, without its log lines, its warnings and the name of its input. */
function reasonIn(errors: string): string {
  const lines = errors.split('\n').filter((line) => line !== '' && !/^([EIW]\d{4} |Warning: )/.test(line));
  // With no login at all, kubectl asks for a user's name, and finds its input closed.
  if (lines.join() === 'error: EOF') return 'kubectl has no login for this context';
  return lines.join(' ').replace(/^error: |error when creating "STDIN": /g, '') || 'the connection was lost';
}
