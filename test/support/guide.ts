import { randomUUID } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import xterm from '@xterm/headless';
import { globSync } from 'tinyglobby';
import { expect, onTestFinished } from 'vitest';
import { removeLeftovers } from './engine';
import { CHECKOUT } from './paths';
import { project } from './project';

const SCREEN = { cols: 200, rows: 50 };

/**
 * What a page has its reader do, in order. A `console` block has commands after `$ `, each followed by what it prints.
 * A block whose first line is `# NAME` is that file, and one with `# Add to NAME` goes at its end.
 */
function stepsOf(page) {
  return [...page.matchAll(/^```(\w+)\n([^]*?)^```/gm)].flatMap(([, language, text]) => {
    if (language === 'console')
      return [...text.matchAll(/^\$ (.*)\n((?:(?!\$ ).*\n)*)/gm)].map(([, command, shown]) => ({ command, shown }));
    const [, adds, file] = /^# (Add to )?(\S+)\n/.exec(text) ?? [];
    if (!file) throw new Error(`This block is neither a file nor commands, so nothing would test it:\n${text}`);
    return [{ file, text, adds }];
  });
}

/** Within a line, `…` stands for any text. As a line of its own, it stands for any number of lines. */
function patternOf(shown) {
  const lines = shown.split('\n').filter(Boolean);
  const ofLine = (line) => line.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.*');
  return new RegExp(`^${lines.map((line) => (line === '…' ? '(?:.*\n)*' : `${ofLine(line)}\n`)).join('')}$`);
}

/** The lines that are left on a terminal which was sent `output`, but for the empty ones. */
async function linesOnScreen(output) {
  const terminal = new xterm.Terminal({ ...SCREEN, scrollback: 10_000, allowProposedApi: true });
  await new Promise((resolve) => terminal.write(output, resolve));
  const { active } = terminal.buffer;
  const lines = Array.from({ length: active.length }, (_, row) => active.getLine(row).translateToString().trimEnd());
  return lines.flatMap((line) => (line ? [`${line}\n`] : [])).join('');
}

/** A user's projects share the install of a lock file, so without this another test could do the reader's first one. */
function makeUnique(lock) {
  writeFileSync(lock, readFileSync(lock, 'utf8').replace('{\n', `{\n  "reader": "${randomUUID()}",\n`));
}

/** Someone with a built clone in `~/runner`, its command on their PATH, and a terminal. */
export function reader(variables = {}) {
  const app = project({
    '~/.gitconfig': '[user]\nname = Test\nemail = test@example.invalid\n[init]\ndefaultBranch = main\n',
  });
  for (const part of ['bin', 'dist', 'examples', 'oclif.manifest.json'])
    cpSync(join(CHECKOUT, part), app.path(`~/runner/${part}`), { recursive: true });
  for (const lock of globSync('examples/*/package-lock.json', { cwd: app.path('~/runner'), absolute: true }))
    makeUnique(lock);
  // It is built already, and has no sources to build from.
  const manifest = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
  app.write('~/runner/package.json', JSON.stringify({ ...manifest, scripts: {} }));
  mkdirSync(app.path('~/bin'));
  symlinkSync(app.path('~/runner/bin/run.js'), app.path('~/bin/runner'));

  const path = [app.path('~/.local/bin'), app.path('~/bin')];
  const env = {
    RUNNER_TRUST: undefined,
    GIT_PAGER: 'cat',
    npm_config_prefix: app.path('~/.local'),
    npm_config_update_notifier: 'false',
    ...variables,
    PATH: [...path, variables.PATH ?? process.env.PATH].join(':'),
  };
  let cwd = app.home;
  onTestFinished(() => removeLeftovers(cwd));

  /** Types a command in the folder where the last one ended, and says yes if it asks. */
  async function type(command, more = {}) {
    const script = `unset -f runner; trap 'printf %s "$PWD" >~/.cwd' EXIT; ${command}`;
    const running = app.shellOnTerminal(script, { ...SCREEN, cwd, env: { ...env, ...more } });
    running.terminal.onData((text) => text.includes('[y/N]') && running.type('y\r'));
    const { status, screen } = await running.ended;
    cwd = app.read('~/.cwd');
    return { status, printed: (await linesOnScreen(screen)).replaceAll(app.home, '/home/you') };
  }

  /**
   * Does all that a page says, and compares what is printed. A command has to succeed unless the page shows an error.
   * `edit` puts the test's own names in the page, and `run` may stand in for `type`.
   */
  async function follow(page, { edit = (text) => text, run = type } = {}) {
    const steps = stepsOf(edit(readFileSync(join(CHECKOUT, page), 'utf8')));
    expect(steps).not.toEqual([]);
    for (const { command, shown, file, text, adds } of steps) {
      if (file) {
        const path = file.startsWith('~/') ? file : join(cwd, file);
        app.write(path, (adds ? app.read(path) : '') + text);
        continue;
      }
      const { status, printed } = await run(command);
      const context = `$ ${command}\n${printed}`;
      expect(printed, context).toMatch(patternOf(shown));
      expect(status !== 0, context).toBe(/^error: /m.test(shown));
    }
  }
  return { app, type, follow };
}
