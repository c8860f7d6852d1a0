import { UsageError } from './errors.js';
import { locationIn, type SourceFile } from './source.js';

/** Accepts UTF-8 and marked UTF-16, with any line ends. A legacy code page is refused, since it cannot be guessed. */
export function decode(bytes: Buffer, name: string): SourceFile {
  const mark = bytes.subarray(0, 2).toString('hex');
  const encoding = mark === 'fffe' ? 'utf-16le' : mark === 'feff' ? 'utf-16be' : 'utf-8';
  const file = { name, text: new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n') };
  const damage = file.text.search(isValid(bytes, encoding) ? /\0/ : /[\0\uFFFD]/);
  if (damage === -1) return file;
  const linesBefore = file.text.slice(0, damage).split('\n');
  throw new UsageError(`${name} is not ${encoding.toUpperCase()} text`, {
    location: locationIn(file, linesBefore.length, (linesBefore.at(-1)?.length ?? 0) + 1),
    hint: 'Save it with the UTF-8 encoding.',
  });
}

function isValid(bytes: Buffer, encoding: string): boolean {
  try {
    new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}
