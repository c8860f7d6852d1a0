import { RunnerError } from '../system/errors.js';
import type { SandboxFolder, SandboxRecord } from './records.js';

const RETRY_MS = 1_000;

/** Keeps a running sandbox's record up to date. A disk that is full for a while must not cost the task. */
export class RecordKeeper {
  /** Set for as long as the file is behind the record. */
  #retry?: NodeJS.Timeout;

  constructor(
    private readonly folder: SandboxFolder,
    public record: SandboxRecord,
    /** Hears of the first of each run of failures. */
    private readonly onFailure: (error: RunnerError) => void,
  ) {}

  /** Reports a failure, and tries again until the record is written. */
  update(changes: Partial<SandboxRecord>): void {
    const wasBehind = this.#retry !== undefined;
    const failure = this.updateOnce(changes);
    if (!failure) return;
    this.#retry = setTimeout(() => this.update({}), RETRY_MS).unref();
    if (!wasBehind) this.onFailure(failure);
  }

  /** For the first record and the last, which cannot wait. Returns the failure, if there is one. */
  updateOnce(changes: Partial<SandboxRecord>): RunnerError | undefined {
    clearTimeout(this.#retry);
    this.#retry = undefined;
    this.record = { ...this.record, ...changes };
    try {
      this.folder.write(this.record);
      return undefined;
    } catch (error) {
      if (error instanceof RunnerError) return error;
      throw error;
    }
  }
}
