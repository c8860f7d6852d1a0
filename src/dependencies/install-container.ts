import { dirname } from 'node:path';
import { Readable, Writable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { pack } from 'tar-stream';
import sharedScript from '../../container/install-dependencies.sh?raw';
import type { EngineContext } from '../engine/engine.js';
import type { Environment } from '../model/environment.js';
import { variableValues } from '../model/variables.js';
import { restrictedVariables } from '../sandbox/registries.js';
import type { SandboxSession } from '../sandbox/session.js';
import { SandboxError } from '../system/errors.js';
import { OutputTail } from '../system/output.js';
import { ancestorsOf, isWithin } from '../system/paths.js';
import { ownedBy } from '../system/tar-headers.js';
import type { Step } from './steps.js';

const TAIL_BYTES = 64 * 1024;
/** Output lines are cut to this length, because a manager that crashes prints a line of its own minified source. */
const MAX_LINE = 1000;

export interface StepResult {
  readonly status: number;
  /** The end of the step's output. */
  readonly output: string;
  /** What a step that unpacks has said of its tree. container/install-dependencies.sh lists the notes. */
  readonly notes?: ReadonlySet<string>;
}

/** A container in which dependencies are unpacked, or their scripts run. It has the task's image and limits. */
export class InstallContainer {
  constructor(
    private readonly context: Omit<EngineContext, 'engine'>,
    readonly session: SandboxSession,
    readonly environment: Environment,
    /** Where the container has a path of the host's. */
    private readonly placeOf: (hostPath: string) => string,
  ) {}

  /** Runs a step, whose output is shown as progress. */
  async run({ words, scripts = [], variables, directory }: Step): Promise<StepResult> {
    const { caller, emit, stopper } = this.context;
    const tail = new OutputTail(TAIL_BYTES);
    const notes = new Set<string>();
    const sink = (): Writable =>
      lineSink((line) => {
        const note = /^runner-note: (needs a build|incomplete)$/.exec(line)?.[1];
        if (note) return void notes.add(note);
        tail.add(Buffer.from(`${line}\n`));
        const warning = /^runner-warning: (.*)/.exec(line)?.[1];
        emit(warning ? { type: 'warning', diagnostic: { message: warning } } : { type: 'progress', line });
      });
    const output = { stdout: sink(), stderr: sink() };
    const command = {
      argv: ['/bin/sh', '-c', [sharedScript, ...scripts, '"$@"'].join('\n'), 'install', ...words],
      directory: directory === undefined ? '/' : this.placeOf(directory),
      variables: {
        ...restrictedVariables(this.environment, caller, variableValues(this.environment, caller)),
        ...variables,
      },
      interactive: false,
      killable: false,
      output,
    };
    const status = await this.session.run(command, stopper);
    stopper.throwIfStopped();
    await Promise.all(Object.values(output).map((stream) => new Promise((ended) => stream.end(ended))));
    return { status, output: tail.text(String), notes };
  }

  /** Runs a step of runner's own, whose failure is not the project's. */
  async runOrThrow(step: Step): Promise<void> {
    const { status, output } = await this.run(step);
    if (status !== 0) throw new SandboxError(`cannot set up the install: ${output.trim()}`, { hint: diskHint(output) });
  }

  /** Copies files in, given their contents by their paths on the host. The folders from `top` down become the user's. */
  async put(files: ReadonlyMap<string, Buffer | string>, top: string, folders: readonly string[] = []): Promise<void> {
    const owner = ownedBy(this.environment.account);
    const placed = [...files].map(([path, content]) => [this.placeOf(path), content] as const);
    const all = [...folders.map(this.placeOf), ...placed.map(([path]) => dirname(path))].flatMap(ancestorsOf);
    const archive = pack();
    for (const folder of [...new Set(all)].filter((each) => isWithin(top, each)).sort())
      archive.entry({ name: folder.slice(1), type: 'directory', mode: 0o755, ...owner });
    for (const [path, content] of placed) {
      const mode = content.slice(0, 2).toString() === '#!' ? 0o755 : 0o644;
      archive.entry({ name: path.slice(1), mode, ...owner }, content);
    }
    archive.finalize();
    await this.session.container.put(Readable.from(archive, { objectMode: false }));
  }
}

export function diskHint(output: string): string | undefined {
  return /No space left|ENOSPC/i.test(output) ? "The engine's disk is full. `runner prune` may help." : undefined;
}

/** Splits output into lines. A chunk may end in the middle of a line, or of a character. */
export function lineSink(onLine: (line: string) => void): Writable {
  const decoder = new StringDecoder();
  let unfinished = '';
  return new Writable({
    write(chunk: Buffer, _encoding, done) {
      const lines = (unfinished + decoder.write(chunk)).split(/[\r\n]/);
      unfinished = (lines.pop() ?? '').slice(0, MAX_LINE);
      for (const line of lines) onLine(line.slice(0, MAX_LINE));
      done();
    },
    final(done) {
      unfinished += decoder.end();
      if (unfinished !== '') onLine(unfinished);
      done();
    },
  });
}
