import { SourceMap, type SourceMapPayload } from 'node:module';
import { readIfPresent } from './files.js';

/** A stack trace with each place in the bundle, whose names are shortened, given as its place in the source. */
export function inSourceTerms(stack: string): string {
  const text = readIfPresent(`${__filename}.map`);
  if (text === '') return stack;
  const map = new SourceMap(JSON.parse(text) as SourceMapPayload);
  return stack.replaceAll(__filename, 'BUNDLE').replace(/BUNDLE:(\d+):(\d+)/g, (_, line: string, column: string) => {
    const found = map.findEntry(Number(line) - 1, Number(column) - 1);
    return 'originalSource' in found
      ? `${found.originalSource.replace('../', '')}:${found.originalLine + 1}`
      : __filename;
  });
}
