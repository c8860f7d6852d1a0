import { Writable } from 'node:stream';
import type { PlannedCall } from '../model/plan.js';
import { writeWithBackpressure, type Output } from '../system/output.js';
import type { RunContext } from './context.js';

/** Where a task is to write so that a report, if one has asked, also hears what goes to `output`. */
export function reportedOutput(
  context: RunContext,
  { task, environment }: PlannedCall,
  output: Output | undefined,
): Output | undefined {
  if (!context.reportsOutput || environment.interactive?.value) return output;
  const tap = (stream: 'stdout' | 'stderr'): Writable =>
    new Writable({
      write(bytes: Buffer, _encoding, done) {
        context.emit({ type: 'task-output', task, stream, bytes });
        writeWithBackpressure(bytes, (output ?? process)[stream], done);
      },
    });
  return { stdout: tap('stdout'), stderr: tap('stderr'), keepsInput: !output };
}
