import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { ignoredSignals } from '../system/ignored-signals.js';

/** The standard output of a program that a build needs on the host. Rejects with what the program said if it fails. */
export async function outputOfProgram(
  program: string,
  args: readonly string[],
  options: Pick<SpawnOptions, 'cwd' | 'env' | 'signal'>,
): Promise<string> {
  // npm runs on Node, and so cannot inherit an ignored signal. In a session of its own it is not sent one.
  const detached = ignoredSignals().length > 0;
  const child = spawn(program, args, { ...options, detached, stdio: ['ignore', 'pipe', 'pipe'] });
  const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, 'close')]);
  if (child.exitCode !== 0) throw new Error(`Command failed: ${[program, ...args].join(' ')}\n${stderr}`);
  return stdout;
}
