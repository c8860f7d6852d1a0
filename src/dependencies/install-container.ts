import { Writable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import sharedScript from '../../container/install-dependencies.sh?raw';
import type { Purpose } from '../ecosystems/ecosystem.js';
import type { Dependencies } from '../model/dependencies.js';
import type { Environment } from '../model/environment.js';
import { OutputTail } from '../system/output.js';
import { rebase } from '../system/paths.js';
import type { SandboxSession } from '../sandbox/session.js';
import { InstallCopy } from './install-copy.js';
import { MEMBERS_DIRECTORY, planInstall } from './install-plan.js';
import type { InstallSite } from './site.js';
import type { Step } from './steps.js';
import { cacheOf } from './variables.js';
import { packageFolders } from './volumes.js';

const TAIL_BYTES = 64 * 1024;
/** Output lines are cut to this length, because a manager that crashes prints a line of its own minified source. */
const MAX_LINE = 1000;

export interface StepResult {
  readonly status: number;
  /** The end of the step's output. */
  readonly output: string;
}

/**
 * A container in which dependencies are downloaded or installed. The container has the task's image, limits and
 * volumes, but none of its grants. The project in it is a copy, so that an install cannot change the user's files.
 */
export class InstallContainer {
  readonly copy: InstallCopy;

  /** Runs `work` in a new container, which then goes. */
  static use<T>(
    site: InstallSite,
    {
      task,
      dependencies,
      image,
    }: { readonly task: Environment; readonly dependencies: Dependencies; readonly image: string },
    purpose: Purpose,
    work: (container: InstallContainer) => Promise<T>,
  ): Promise<T> {
    const { plan, members } = planInstall(task, dependencies, image, purpose, site.context.inputs);
    return site.withSandbox(plan, image, (session) =>
      work(new InstallContainer(site, session, plan.environment, members)),
    );
  }

  private constructor(
    private readonly site: InstallSite,
    private readonly session: SandboxSession,
    private readonly environment: Environment,
    /** The node_modules of the workspace's members, as the container sees them. */
    private readonly members: readonly string[],
  ) {
    this.copy = new InstallCopy(session, environment);
  }

  /** Runs a step, whose output is shown as progress. */
  async run({ words, scripts = [], variables, installation, directory }: Step): Promise<StepResult> {
    const { environment } = this;
    const { emit, stopper } = this.site.context;
    const tail = new OutputTail(TAIL_BYTES);
    const sink = (): Writable =>
      lineSink((line) => {
        tail.add(Buffer.from(`${line}\n`));
        const warning = /^runner-warning: (.*)/.exec(line)?.[1];
        emit(warning ? { type: 'warning', diagnostic: { message: warning } } : { type: 'progress', line });
      });
    const literals = [...environment.variables].flatMap(([name, { value }]) =>
      typeof value === 'string' ? [[name, value] as const] : [],
    );
    const output = { stdout: sink(), stderr: sink() };
    const command = {
      argv: ['/bin/sh', '-c', [sharedScript, ...scripts, '"$@"'].join('\n'), 'install', ...words],
      directory: this.#containerPath(directory ?? installation?.directory ?? environment.top),
      variables: {
        ...Object.fromEntries(literals),
        RUNNER_CACHE: cacheOf(environment, installation),
        ...variables,
      },
      interactive: false,
      killable: false,
      output,
    };
    const status = await this.session.run(command, stopper);
    stopper.throwIfStopped();
    await Promise.all(Object.values(output).map((stream) => new Promise((ended) => stream.end(ended))));
    return { status, output: tail.text(String) };
  }

  /** The step that empties the volumes over the project's node_modules. */
  get emptyStep(): Step {
    const roots = (this.environment.dependencies?.installations ?? []).flatMap((installation) =>
      packageFolders(installation)
        .slice(0, 1)
        .map((folder) => this.#containerPath(folder)),
    );
    return { words: ['empty', ...roots, ...this.members.map((_, index) => `${MEMBERS_DIRECTORY}/${index}`)] };
  }

  /** The step that moves the node_modules of the workspace's members to their volumes. */
  get keepStep(): Step {
    return { words: ['keep', ...this.members.flatMap((folder, index) => [folder, `${MEMBERS_DIRECTORY}/${index}`])] };
  }

  #containerPath(path: string): string {
    return rebase(path, this.environment.top, this.environment.topdir);
  }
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
