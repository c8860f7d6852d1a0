// Where the holders of a project's shared sets listen, and where they write the services' output.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Service } from '../model/environment.js';
import { stateFolder, type Caller } from '../system/caller.js';
import { Channel } from '../system/channel.js';
import { digestOf } from '../system/digest.js';
import { namesIn } from '../system/files.js';
import { stateFolderError } from '../system/records.js';
import { socketPathFor } from '../system/scratch.js';
import type { ClientChannel, SetStatus } from './messages.js';

const folderOf = (caller: Caller, home: string): string => join(stateFolder(caller), 'services-v1', digestOf(home));

function privateFolder(caller: Caller, path: string): string {
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    return path;
  } catch (error) {
    throw stateFolderError(stateFolder(caller), 'the records of services', error);
  }
}

export function logFolderOf(caller: Caller, home: string, service: string): string {
  return privateFolder(caller, join(folderOf(caller, home), 'logs', service));
}

/** The file that is there from a service's first start until that has succeeded. */
export function unfinishedMarkOf(caller: Caller, home: string, { name, compose }: Service): string {
  return join(folderOf(caller, home), 'unfinished', `${digestOf([name, compose?.project])}.json`);
}

/** `key` is all that the set's users have to agree on. */
export function socketOf(caller: Caller, home: string, key: unknown): string {
  return socketPathFor(caller, privateFolder(caller, join(folderOf(caller, home), 'sets', digestOf(key))));
}

export interface LiveSet {
  readonly status: SetStatus;
  /** Closes when the set has stopped. */
  readonly channel: ClientChannel;
}

/** Sends a message to each of a project's sets that is up, and resolves with their answers. */
export async function askSets(caller: Caller, home: string, type: 'status' | 'stop'): Promise<LiveSet[]> {
  const sets = join(folderOf(caller, home), 'sets');
  const answers = namesIn(sets).map(async (name): Promise<LiveSet[]> => {
    const channel: ClientChannel | undefined = await Channel.connect(socketPathFor(caller, join(sets, name)));
    if (!channel) return [];
    return new Promise((resolve) => {
      channel.onMessage = (status) => status.type === 'status' && resolve([{ status, channel }]);
      void channel.closed.then(() => resolve([]));
      channel.send({ type });
    });
  });
  return (await Promise.all(answers)).flat();
}
