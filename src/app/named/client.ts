import { resolve } from 'node:path';
import type { Emit } from '../../model/events.js';
import { Channel } from '../../system/channel.js';
import { hasNotEnded, type SandboxFolder, type SandboxRecord } from '../../named/records.js';
import { ExitStatus, RunnerError, SandboxError } from '../../system/errors.js';
import { quote } from '../../system/shell-quoting.js';
import type { Outcome } from '../shared/invocation.js';
import { pathFromHere } from '../../settings/keys/env-file.js';
import { fromHere, type EnvironmentFlags } from '../shared/settings-from-flags.js';
import { requireRecord } from './find.js';
import type { ClientChannel, Ending } from './messages.js';

/** The hint for a sandbox that has ended without handing over its copy. */
export const WHERE_CHANGES_ARE = 'If it worked on a copy of the project, `runner changes list` has what it changed.';

/** The ending of a connection that has closed without one: its holder was killed, or was just exiting. */
export const HOLDER_GONE: Ending = {
  type: 'end',
  status: ExitStatus.sandbox,
  error: { message: 'the process that held the sandbox has gone, and so has the sandbox', hint: WHERE_CHANGES_ARE },
};

/** Resolves with undefined if the sandbox has ended, or its holder has been killed. */
export async function connectTo(record: SandboxRecord | undefined): Promise<ClientChannel | undefined> {
  return record && hasNotEnded(record) ? Channel.connect(record.socket) : undefined;
}

export async function requireRunning(folder: SandboxFolder): Promise<ClientChannel> {
  const channel = await connectTo(requireRecord(folder));
  if (channel) return channel;
  throw new SandboxError(`the sandbox \`${folder.name}\` is no longer running`, {
    hint: `\`runner logs ${quote(folder.name)}\` shows its output.`,
  });
}

export async function isRunning(record: SandboxRecord | undefined): Promise<boolean> {
  const channel = await connectTo(record);
  channel?.destroy();
  return channel !== undefined;
}

/** Resolves with the holder's last message, and passes its events to `emit` until then. */
export function endingOf(channel: ClientChannel, emit: Emit, onAccepted?: () => void): Promise<Ending> {
  return new Promise((resolve) => {
    channel.onMessage = (message) => {
      if (message.type === 'event') emit(message.event);
      else if (message.type === 'accepted') onAccepted?.();
      else resolve(message);
    };
    void channel.closed.then(() => resolve(HOLDER_GONE));
  });
}

/** How a sandbox that no longer runs has ended. */
export function recordedEnding({ name, exitStatus, error, changes }: SandboxRecord): Ending {
  if (exitStatus === undefined) {
    const message = `the process that held the sandbox \`${name}\` has gone`;
    return { ...HOLDER_GONE, error: { message, hint: WHERE_CHANGES_ARE } };
  }
  return { type: 'end', status: exitStatus, error: error === undefined ? undefined : { message: error }, changes };
}

export function outcomeOf({ status, error }: Pick<Ending, 'status' | 'error'>): Outcome {
  return { status, error: error && new RunnerError(status, error.message, error) };
}

/** Shows the changes that a sandbox has left, and with `mayAsk` offers to apply them. */
export async function offerChanges(
  root: string,
  { changes = [] }: Pick<Ending, 'changes'>,
  mayAsk: boolean,
): Promise<void> {
  for (const id of changes) {
    const review = new (await import('../shared/review.js')).Review(root);
    const set = review.store.find(id);
    if (set) await review.offer(set, mayAsk);
  }
}

/** The flags that a running sandbox has to agree with. Paths are made absolute, as its holder is in another directory. */
export function settingFlags(flags: EnvironmentFlags): EnvironmentFlags {
  return {
    ...flags,
    env: undefined,
    'env-file': flags['env-file']?.map(pathFromHere),
    hide: flags.hide?.map(fromHere),
    patch: flags.patch?.map((spec) => (spec.startsWith('~') ? spec : resolve(spec))),
  };
}
