import { PassThrough } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Supervisor } from '../../../../src/sandbox/protocol/supervisor';
import { Wrapper } from '../../../../src/sandbox/protocol/wrapper';

/** A connection that says one line, a byte at a time, and then closes. */
const saying = (line) => ({
  input: new PassThrough(),
  closed: nextTurn(),
  receive(listener) {
    for (const byte of Buffer.from(`${line}\n`)) listener('stderr', Buffer.of(byte));
  },
  destroy() {},
});

test('the last words of a sandbox are whole', async () => {
  await expect(new Supervisor(saying('échec ✗')).lost).rejects.toThrow('unexpectedly: échec ✗');
});

test('so are those of a wrapper that does not start', async () => {
  const opening = Wrapper.open(new Supervisor(saying('')), { supervisorPid: 1 }, async () => saying('échec ✗'));
  await expect(opening).rejects.toThrow('in the sandbox: échec ✗');
});
