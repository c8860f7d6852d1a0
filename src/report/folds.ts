import { onGitHubActions } from './text.js';

export function canFold(): boolean {
  return onGitHubActions() || process.env.GITLAB_CI === 'true';
}

/** Logs that CI shows folded. Each is written whole, so that no other output can land in it. */
export class Folds {
  #held?: string[];
  #count = 0;

  /** The title and the lines must be `printable`. */
  add(title: string, lines: readonly string[]): void {
    const log = lines.map((line) => `  ${line}\n`).join('');
    const text = onGitHubActions()
      ? `::group::${title.replaceAll('%', '%25')}\n${log}::endgroup::\n`
      : section(`runner_${process.pid}_${++this.#count}`, title, log);
    if (this.#held) this.#held.push(text);
    else process.stderr.write(text);
  }

  /** GitHub's groups do not nest, so logs wait while a task's or a step's group is open. */
  hold(): void {
    this.#held ??= [];
  }

  release(): void {
    for (const text of this.#held ?? []) process.stderr.write(text);
    this.#held = undefined;
  }
}

/** GitLab's markers need the escape that clears a line, which `printable` text cannot have. */
function section(name: string, title: string, log: string): string {
  const marker = (kind: string, options = ''): string =>
    `\x1b[0Ksection_${kind}:${Math.floor(Date.now() / 1000)}:${name}${options}\r\x1b[0K`;
  return `${marker('start', '[collapsed=true]')}${title}\n${log}${marker('end')}\n`;
}
