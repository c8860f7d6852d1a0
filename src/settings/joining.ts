import type { Environment } from '../model/environment.js';
import { settingsFor } from './index.js';

/** A line for each setting in which a running sandbox is not what a joining command wants. */
export function settingDifferences(running: Environment, wanted: Environment): string[] {
  return settingsFor('joining').flatMap(({ field, key, forJoining }) => {
    if (forJoining === 'may differ' || forJoining.isExcused?.(running, wanted)) return [];
    const [has, asked] = [forJoining.show(running[field], running), forJoining.show(wanted[field], wanted)];
    return has === asked ? [] : `${forJoining.label ?? key}: it has ${has}, and you ask for ${asked}`;
  });
}
