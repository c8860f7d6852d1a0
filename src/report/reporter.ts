import type { Emit, RunEvent } from '../model/events.js';
import { formatDiagnostic } from './diagnostic.js';
import { Progress } from './progress.js';
import { painterFor, printable } from './text.js';

/** Puts events into words, on standard error. */
export class Reporter {
  readonly #paint = painterFor(process.stderr);
  /** Builds can overlap. Their lines go to the first one's display, which lasts until the last has ended. */
  #progress?: { readonly display: Progress; pending: number; succeeded: boolean };
  #rawTerminal = false;

  constructor(private readonly verbose: boolean) {}

  readonly emit: Emit = (event: RunEvent) => {
    switch (event.type) {
      case 'warning':
        return this.#say(formatDiagnostic('warning', event.diagnostic, this.#paint));
      case 'detail':
        return this.verbose ? this.#say(`runner: ${printable(event.text)}\n`) : undefined;
      case 'progress-started':
        this.#progress ??= { display: this.#newProgress(event.title), pending: 0, succeeded: true };
        this.#progress.pending++;
        return;
      case 'progress':
        return this.#progress?.display.add(event.line, event.transient ?? false);
      case 'progress-ended':
        return this.#endProgress(event.succeeded);
      case 'port-forwarded': {
        const host = event.address.includes(':') ? `[${event.address}]` : event.address;
        return this.#say(`runner: port ${event.container} is at http://${host}:${event.host}\n`);
      }
      case 'terminal-mode':
        this.#rawTerminal = event.raw;
        return;
    }
  };

  #newProgress(title: string): Progress {
    const live = process.stderr.isTTY && !this.verbose && process.env.TERM !== 'dumb';
    const width = live ? (): number => process.stderr.columns || 80 : undefined;
    return new Progress(title, (text) => this.#write(text), this.#paint, width);
  }

  #endProgress(succeeded: boolean): void {
    if (!this.#progress) return;
    this.#progress.succeeded &&= succeeded;
    if (--this.#progress.pending > 0) return;
    this.#progress.display.end(this.#progress.succeeded);
    this.#progress = undefined;
  }

  #say(text: string): void {
    this.#progress?.display.clear();
    this.#write(text);
  }

  #write(text: string): void {
    process.stderr.write(this.#rawTerminal && process.stderr.isTTY ? text.replaceAll('\n', '\r\n') : text);
  }
}
