import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { containersGone, containersOf } from '../support/engine';
import { minimal, PLACES, project } from '../support/project';

describe.each(PLACES)('with %s', (place) => {
  const sh = (script) => ['exec', place, '--', 'sh', '-c', script];

  test("the exit status is the command's own", async () => {
    const app = minimal(`tasks.fail.bash = "exit 42"`, { plain: '' });
    const commands = [`run fail ${place}`, `exec ${place} nowhere`, `exec ${place} ./plain`, sh('kill -TERM $$')];
    const results = await Promise.all(commands.map((command) => app.run(command)));
    expect(results.map(({ status }) => status)).toEqual([42, 127, 126, 143]);
    expect(results[1].stderr).toBe('runner: nowhere: command not found\n');
  });

  test('binary input and output pass unchanged, and standard error stays apart', async () => {
    const input = randomBytes(10_000_000);
    const { bytes, stderr } = await project().run(sh('cat; echo problem >&2'), { input });
    expect(bytes.equals(input)).toBe(true);
    expect(stderr).toBe('problem\n');
  });

  test('the streams can be opened by their names in /dev', async () => {
    const { stdout, stderr } = await project().shell(
      `echo in | runner exec ${place} -- sh -c 'sleep 0.1; cat /dev/stdin >/dev/stdout' | cat`,
    );
    expect([stdout, stderr]).toEqual(['in\n', '']);
  });

  test('arguments arrive as typed', async () => {
    const args = ['$HOME', 'a "b"', '', '--help', "it's"];
    const { stdout } = await project().run(['exec', place, '--', 'printf', '<%s>', ...args]);
    expect(stdout).toBe(args.map((arg) => `<${arg}>`).join(''));
  });

  test('a reader that starts after the command has ended loses nothing', async () => {
    // The engine drops what is unread two seconds after an exec ends, so the reader has to be later than that.
    const reader = '{ read -r _ <done; sleep 3; wc -l; }';
    const { stdout } = await project().shell(
      `mkfifo done; runner exec ${place} -- sh -c 'seq 1 10000; echo >done; seq 1 200000; exit 3' | ${reader}; echo $PIPESTATUS`,
    );
    expect(stdout.split(/\s+/).filter(Boolean)).toEqual(['210000', '3']);
  });

  test('a closed pipe ends the command', async () => {
    const app = project();
    const result = await app.shell(`runner exec ${place} -- yes | head -1; echo $PIPESTATUS`);
    expect(result).toMatchObject({ stdout: 'y\n141\n', stderr: '' });
    await containersGone(app.root);
    expect(await containersOf(app.root)).toEqual([]);
  });

  test.each([
    ['SIGINT', 130],
    ['SIGTERM', 143],
    ['SIGHUP', 129],
  ])('%s reaches the command once, and its clean-up finishes', async (signal, expected) => {
    const script = `trap 'echo signalled; stop=1' INT TERM HUP; echo ready; until [ "$stop" ]; do sleep 0.1; done; sleep 0.3; echo cleaned`;
    const running = project().start(sh(script));
    await running.waitFor(/ready/);
    running.child.kill(signal);
    expect(await running.ended).toMatchObject({ status: expected, stdout: 'ready\nsignalled\ncleaned\n' });
  });

  test('--json is one document with the output inside', async () => {
    const app = minimal(`tasks.t.bash = "echo out; echo err > /dev/stderr; exit 4"`);
    const { status, stdout } = await app.run(`run t --json ${place}`);
    expect(status).toBe(4);
    expect(JSON.parse(stdout)).toMatchObject({
      task: 't',
      exit_code: 4,
      success: false,
      stdout: 'out\n',
      stderr: 'err\n',
    });
  });
});
