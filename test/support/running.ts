import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import pty from '@lydell/node-pty';
import { onTestFailed, onTestFinished } from 'vitest';

/** Text that arrives over time, and can be waited for. Each wait reads on from the end of the last match. */
class Transcript extends EventEmitter {
  text = '';
  #read = 0;
  #ended = false;

  constructor() {
    super();
    // A time-out says nothing of how far the process had come.
    onTestFailed(
      ({ task }) =>
        void (
          /timed out/.test(task.result.errors[0].message) &&
          console.error(`a process had printed ${JSON.stringify(this.text.slice(-500))}`)
        ),
    );
  }

  add(text) {
    this.text += text;
    this.emit('change');
  }

  end() {
    this.#ended = true;
    this.emit('change');
  }

  async waitFor(pattern) {
    for (;;) {
      const match = pattern.exec(stripVTControlCharacters(this.text).slice(this.#read));
      if (match) {
        this.#read += match.index + match[0].length;
        return match;
      }
      if (this.#ended) throw new Error(`ended without printing ${pattern}:\n${this.text}`);
      await once(this, 'change');
    }
  }
}

/** A process on pipes. */
export function start([program, ...args], options) {
  const child = spawn(program, args, options);
  const transcript = new Transcript();
  const chunks = { stdout: [], stderr: [] };
  for (const name of ['stdout', 'stderr']) {
    child[name].on('data', (chunk) => {
      chunks[name].push(chunk);
      transcript.add(chunk.toString());
    });
  }
  child.stdin.on('error', () => undefined);
  onTestFinished(() => void child.kill('SIGKILL'));
  const ended = once(child, 'close').then(([status]) => {
    transcript.end();
    const bytes = Buffer.concat(chunks.stdout);
    return { status, bytes, stdout: bytes.toString(), stderr: Buffer.concat(chunks.stderr).toString() };
  });
  return { child, ended, waitFor: (pattern) => transcript.waitFor(pattern) };
}

/** A process on a real pseudo-terminal. */
export function startOnTerminal([program, ...args], options) {
  const terminal = pty.spawn(program, args, { name: 'xterm', cols: 120, rows: 40, ...options });
  const transcript = new Transcript();
  terminal.onData((text) => transcript.add(text));
  let running = true;
  onTestFinished(() => void (running && terminal.kill('SIGKILL')));
  const ended = new Promise((resolve) => {
    terminal.onExit(({ exitCode }) => {
      running = false;
      transcript.end();
      resolve({ status: exitCode, screen: transcript.text });
    });
  });
  return {
    terminal,
    ended,
    type: (keys) => terminal.write(keys),
    waitFor: (pattern) => transcript.waitFor(pattern),
  };
}
