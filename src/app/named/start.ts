import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import type { TaskCall } from '../../model/plan.js';
import { findTask } from '../../model/project.js';
import { printJson } from '../../report/json.js';
import { Channel } from '../../system/channel.js';
import { SandboxError, UsageError, type RunnerError } from '../../system/errors.js';
import { withLock } from '../../system/lock.js';
import { quote } from '../../system/shell-quoting.js';
import { approve } from '../shared/approval.js';
import { readProject, type Invocation, type Outcome, type RunFlags } from '../shared/invocation.js';
import { planRun } from '../shared/plan.js';
import { attachTo } from './attach.js';
import { endingOf, isRunning, outcomeOf, requireRunning, settingFlags } from './client.js';
import { sandboxNamed } from './find.js';
import { HOLDER_FLAG, PROTOCOL_VERSION, type ClientChannel, type StartRequest } from './messages.js';
import { workOf } from './work.js';

/** V8 would keep the 25 MB that it takes during a burst of output, for the hours that a holder then sits idle. */
const SMALL_HEAP = '--max-semi-space-size=1';

type Wanted = Pick<StartRequest, 'task' | 'agent' | 'input'>;

/** `runner run --detach` and `runner run --name`. Without `--detach`, this process attaches to the sandbox. */
export function runNamed(invocation: Invocation, { task, input }: TaskCall, flags: RunFlags): Promise<Outcome> {
  const refused =
    (['junit', 'shell-on-failure'] as const).find((flag) => flags[flag]) ?? (flags.json && !flags.detach && 'json');
  if (refused) throw new UsageError(`--${refused} cannot be combined with ${flags.detach ? '--detach' : '--name'}`);
  const wanted = { task: task.id, input: { named: [...input.named], trailing: input.trailing } };
  return startNamed(invocation, flags.name ?? task.name, task.name, wanted, flags);
}

/** Starts a task or an agent, which is shown as `taskName`, and attaches to it unless it is to be detached. */
export async function startNamed(
  invocation: Invocation,
  name: string,
  taskName: string,
  wanted: Wanted,
  flags: RunFlags,
): Promise<Outcome> {
  const holder = await startUnlessRunning(invocation, name, wanted, flags);
  if (!holder) throw await nameTaken(invocation, name, wanted.task, flags);

  if (!flags.detach) return attachTo(name, flags);
  if (flags.json) printJson({ action: 'run_detach', name, task: taskName });
  else process.stdout.write(`${name}\n`);
  // Until it hangs up, the holder tells of the addresses that the task serves.
  await holder.closed;
  const { state, exitStatus } = sandboxNamed(name).read() ?? {};
  if (exitStatus && state !== 'stopped') {
    const message = `\`${taskName}\` has already ended, with status ${exitStatus}`;
    const hint = `\`runner logs ${quote(name)}\` shows its output.`;
    invocation.emit({ type: 'warning', diagnostic: { message, hint } });
  } else if (process.stderr.isTTY && !flags.json) {
    invocation.emit({
      type: 'notice',
      text: `\`runner attach ${quote(name)}\` shows it, and \`runner stop ${quote(name)}\` ends it`,
    });
  }
  return { status: 0 };
}

/** Starts the sandbox of `runner shell --name`, unless it is running. */
export async function startForShell(name: string, taskName: string | undefined, flags: RunFlags): Promise<void> {
  const invocation = readProject({ ...flags, sandbox: true });
  const task = taskName === undefined ? undefined : findTask(invocation.project, taskName);
  await startUnlessRunning(invocation, name, { task: task?.id }, flags);
}

/** Resolves with the channel to its holder once the sandbox has started, and with undefined if the name is taken. */
async function startUnlessRunning(
  invocation: Invocation,
  name: string,
  wanted: Wanted,
  flags: RunFlags,
): Promise<ClientChannel | undefined> {
  if (await isRunning(sandboxNamed(name).read())) return undefined;
  const size = { rows: process.stdout.rows || 24, columns: process.stdout.columns || 80 };
  const request = {
    ...wanted,
    name,
    flags: { ...flags, sandbox: true, json: false },
    taskfile: flags.file,
    size,
  };
  // Questions are asked here, where there is a terminal. The holder checks the answers again.
  const { planRequest, subject } = workOf(invocation.project, request);
  await approve(invocation, planRun(invocation, planRequest), subject);

  const started = await withLock(['sandbox', invocation.project.root, name], async () => {
    const earlier = sandboxNamed(name);
    if (await isRunning(earlier.read())) return undefined;
    // The holder replaces only what was left under the root that the project has now.
    if (earlier.root !== invocation.project.root) earlier.remove();
    const channel = spawnHolder(name);
    channel.send({ type: 'start', request });
    let accepted = (): void => undefined;
    const ending = endingOf(channel, invocation.emit, () => accepted());
    // The name is taken once the holder listens.
    await Promise.race([ending, new Promise<void>((resolve) => (accepted = resolve))]);
    return { channel, ending };
  });
  if (!started) return undefined;
  const { status, error } = outcomeOf(await started.ending);
  if (status !== 0) throw error ?? new SandboxError(`the sandbox \`${name}\` was stopped before it had started`);
  return started.channel;
}

/** The holder has a session of its own, so that it outlives the terminal. If this process goes before the start is over, it stops. */
function spawnHolder(name: string): ClientChannel {
  const child = spawn(process.execPath, [...process.execArgv, SMALL_HEAP, process.argv[1] ?? '', HOLDER_FLAG, name], {
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
    // The task has a terminal even if this process has none.
    env: { ...process.env, TERM: process.env.TERM ?? 'xterm-256color' },
  });
  child.on('error', () => undefined).unref();
  return new Channel(child.stdio[3] as Socket);
}

async function nameTaken(
  invocation: Invocation,
  name: string,
  task: string | undefined,
  flags: RunFlags,
): Promise<RunnerError> {
  const folder = sandboxNamed(name);
  const running = folder.read()?.task;
  const channel = await requireRunning(folder);
  // With no command, the holder only compares.
  channel.send({
    version: PROTOCOL_VERSION,
    type: 'exec',
    argv: [],
    directory: '/',
    task,
    flags: settingFlags(flags),
    variables: {},
  });
  const { error } = await endingOf(channel, () => undefined);
  const differences = error?.message.replace(/^[^\n]*/, '') ?? '';
  const what = running === undefined ? 'was started by `shell`' : `runs \`${running}\``;
  return new SandboxError(
    invocation.mask(
      `the name \`${name}\` is taken by a sandbox that ${what}${differences && `, with other settings:${differences}`}`,
    ),
    {
      hint: `Choose another with --name, or end that one with \`runner stop ${quote(name)}\`.`,
    },
  );
}
