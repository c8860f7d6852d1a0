import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { distance } from 'fastest-levenshtein';
import { FORMATS, SETTINGS_FILE } from '../formats/index.js';
import { UsageError, type Diagnostic } from '../system/errors.js';
import { isFile, namesIn, readIfPresent } from '../system/files.js';

const NAMES = [...FORMATS.map(({ files }) => files[0]), SETTINGS_FILE];
const READ_NAMES = FORMATS.flatMap(({ files }) => files);

/**
 * Warnings for files that are not read because their name is slightly off: in case, by one letter, or by an extension
 * that an editor has added.
 */
export function misnamedFiles(folder: string): Diagnostic[] {
  return namesIn(folder).flatMap((name) => {
    if (NAMES.includes(name) && !existsSync(join(folder, name)))
      throw new UsageError(`${join(folder, name)} is a link to nothing`, { hint: 'Mend the link, or remove it.' });
    const bare = name.toLowerCase().replace(/(?<=\.(toml|tsk))\.(txt|toml|tsk)$/, '');
    const meant = NAMES.find((each) => /[^~]$/.test(bare) && distance(each.toLowerCase(), bare) <= 1);
    if (!meant || READ_NAMES.includes(name) || isFile(join(folder, meant)) || !isFile(join(folder, name))) return [];
    const diagnostic = { message: `${join(folder, name)} is not read`, hint: `Rename it to ${meant}.` };
    // A warning is not enough here: the tasks would run without the restrictions that the file asks for.
    if (
      meant === SETTINGS_FILE &&
      /\b(sandbox|network|workspace)\s*=/.test(readIfPresent(join(folder, name)).replace(/#.*/g, ''))
    )
      throw new UsageError(diagnostic.message, diagnostic);
    return diagnostic;
  });
}
