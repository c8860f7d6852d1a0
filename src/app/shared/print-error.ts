import { SourceMap, type SourceMapPayload } from 'node:module';
import { inspect } from 'node:util';
import { formatDiagnostic } from '../../report/diagnostic.js';
import { painterFor } from '../../report/text.js';
import { RunnerError } from '../../system/errors.js';
import { readIfPresent } from '../../system/files.js';

/** Says what has ended a command. `thrown`, if it is given, is shown in full for whoever wants to find the cause. */
export function printError(error: RunnerError, thrown?: unknown): void {
  process.stderr.write(formatDiagnostic('error', error, painterFor(process.stderr)));
  if (thrown !== undefined)
    process.stderr.write(
      `${inSourceTerms(inspect(thrown instanceof RunnerError ? (thrown.cause ?? thrown.stack) : thrown))}\n`,
    );
}

/** A stack trace with each place in the bundle, whose names are shortened, given as its place in the source. */
function inSourceTerms(stack: string): string {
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
