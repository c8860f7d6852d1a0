import { spawnSync } from 'node:child_process';
import { ExitStatus, messageOf, RunnerError } from '../model/errors.js';

export class ReleaseError extends RunnerError {
  constructor(message: string, details?: ConstructorParameters<typeof RunnerError>[2]) {
    super(ExitStatus.failure, message, details);
  }
}

export class Git {
  constructor(readonly root: string) {}

  /** Resolves a question whose answer may be "there is none". */
  ask(...args: string[]): string | undefined {
    const { status, stdout } = this.#spawn(args);
    return status === 0 ? stdout.trimEnd() : undefined;
  }

  run(...args: string[]): string {
    const { status, stdout, stderr } = this.#spawn(args);
    if (status !== 0) throw new ReleaseError(`git ${args[0] ?? ''} failed:\n${(stderr + stdout).trimEnd()}`);
    return stdout.trimEnd();
  }

  #spawn(args: readonly string[]): { status: number | null; stdout: string; stderr: string } {
    const result = spawnSync('git', args, {
      cwd: this.root,
      encoding: 'utf8',
      maxBuffer: Infinity,
      stdio: ['inherit', 'pipe', 'pipe'],
    });
    if (result.error) throw new ReleaseError(`cannot run git: ${messageOf(result.error)}`);
    return result;
  }
}
