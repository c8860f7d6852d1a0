import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { parseProcessStats, type ProcessEntry } from '../model/processes.js';
import type { ProcessTable } from '../model/tree-stopper.js';

export const hostProcesses: ProcessTable = {
  list: () => (process.platform === 'linux' ? Promise.resolve(listFromProc()) : listFromPs()),

  signal(signal, pids) {
    for (const pid of pids) {
      try {
        process.kill(pid, signal);
      } catch {
        // It has just ended, or runs as another user.
      }
    }
    return Promise.resolve();
  },
};

function listFromProc(): ProcessEntry[] {
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      try {
        // The name in this file is the process's own choice: keep it from posing as a second entry.
        return parseProcessStats(readFileSync(`/proc/${pid}/stat`, 'utf8').replace(/[\r\n\u2028\u2029]/g, ' '));
      } catch {
        return [];
      }
    });
}

async function listFromPs(): Promise<ProcessEntry[]> {
  const { stdout } = await promisify(execFile)('/bin/ps', ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'pgid=']);
  return [...stdout.matchAll(/(\d+) +(\d+) +(\d+)/g)].map(([, pid, parent, group]) => ({
    pid: Number(pid),
    parent: Number(parent),
    group: Number(group),
    session: -1,
    foregroundGroup: -1,
  }));
}
