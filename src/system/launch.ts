// The other half of the shell script at the top of bin/run.js.
import { readIfPresent } from './files.js';
import { keepIgnoring } from './ignored-signals.js';

/** Makes this process what its caller has started: with the caller's variables, and deaf to the signals that it ignores. */
export function finishLaunch(): void {
  const { RUNNER_LAUNCH_IGNORED: ignored, RUNNER_LAUNCH_VARIABLES: variables } = process.env;
  keepIgnoring(ignored?.split(' ') ?? (showsNohup() ? ['SIGHUP'] : []));
  delete process.env.RUNNER_LAUNCH_IGNORED;
  delete process.env.RUNNER_LAUNCH_VARIABLES;
  if (variables) restoreVariables(Buffer.from(variables, 'base64').toString());
}

/**
 * Under `node bin/run.js` no shell script has looked, but `nohup` leaves traces: bash and zsh name the program that they
 * start in `_`, and Linux shows what a parent ignores. That says nothing of other signals, which shells ignore for themselves.
 */
function showsNohup(): boolean {
  return (
    /(^|\/)nohup$/.test(process.env._ ?? '') ||
    /^SigIgn:.*[13579bdf]$/m.test(readIfPresent(`/proc/${process.ppid}/status`))
  );
}

function restoreVariables(environ: string): void {
  const original = new Map([...environ.matchAll(/([^\0=]+)=([^\0]*)/g)].map(([, name = '', value]) => [name, value]));
  for (const name of Object.keys(process.env)) if (!original.has(name)) Reflect.deleteProperty(process.env, name);
  for (const [name, value] of original) if (process.env[name] !== value) process.env[name] = value;
}
