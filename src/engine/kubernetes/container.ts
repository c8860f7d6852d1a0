import { basename, dirname } from 'node:path';
import { pipeline, type Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGzip } from 'node:zlib';
import { outputOf } from '../command-output.js';
import type { Connection, Container, Exec, ExecRequest } from '../engine.js';
import type { PodProcess } from './process.js';

/** One container of a pod. Its files go in and out through the image's own tar, as the container's user. */
export class KubernetesContainer implements Container {
  readonly #processes = new Set<PodProcess>();
  #main?: Connection;

  constructor(private readonly startProcess: (argv: readonly string[]) => PodProcess) {}

  get main(): Connection {
    return (this.#main ??= this.#start(['/bin/sh', '-s']));
  }

  exec({ argv, input, terminal }: ExecRequest): Promise<Exec> {
    if (terminal) throw new Error('a process in a pod cannot have a terminal');
    const connection = this.#start(argv);
    if (!input) connection.input.end();
    return Promise.resolve({
      connection,
      resize: () => undefined,
      exitStatus: () => Promise.resolve(connection.status),
    });
  }

  async put(archive: Readable): Promise<void> {
    // A file that is a mount can be written to, but not replaced. These options are BusyBox's too.
    const argv = ['tar', '-x', '-z', '-p', '--overwrite', '-f', '-', '-C', '/'];
    const input = pipeline(archive, createGzip({ level: 1 }), () => undefined);
    await buffer(outputOf(this, { argv, input, action: 'copy files to the pod' }));
  }

  get(path: string): Promise<AsyncIterable<Buffer>> {
    const argv = ['tar', '-c', '-f', '-', '-C', dirname(path), '--', basename(path)];
    return Promise.resolve(outputOf(this, { argv, action: `copy ${path} from the pod` }));
  }

  /** The container itself lasts as long as its pod. */
  remove(): Promise<void> {
    for (const running of this.#processes) running.destroy();
    return Promise.resolve();
  }

  addressOn(): Promise<string> {
    return Promise.resolve('127.0.0.1');
  }

  localPid(): Promise<undefined> {
    return Promise.resolve(undefined);
  }

  #start(argv: readonly string[]): PodProcess {
    const started = this.startProcess(argv);
    this.#processes.add(started);
    void started.closed.then(() => this.#processes.delete(started));
    return started;
  }
}
