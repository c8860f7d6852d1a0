import { inspect } from 'node:util';
import { formatDiagnostic } from '../../report/diagnostic.js';
import { painterFor } from '../../report/text.js';
import { RunnerError } from '../../system/errors.js';
import { inSourceTerms } from '../../system/stack-trace.js';

/** Says what has ended a command. `thrown`, if it is given, is shown in full for whoever wants to find the cause. */
export function printError(error: RunnerError, thrown?: unknown): void {
  process.stderr.write(formatDiagnostic('error', error, painterFor(process.stderr)));
  if (thrown !== undefined)
    process.stderr.write(
      `${inSourceTerms(inspect(thrown instanceof RunnerError ? (thrown.cause ?? thrown.stack) : thrown))}\n`,
    );
}
