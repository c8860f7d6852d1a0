import { describe, expect, test } from 'vitest';
import { containersOf, docker } from '../support/engine';
import { minimal, PLACES, project } from '../support/project';

const PROMPT = /[$#] $/;

test('`runner shell` has a prompt, job control and the size of the window', async () => {
  const shell = project().terminal('shell');
  await shell.waitFor(/@sandbox:.*[$#] $/);
  shell.type('stty size\r');
  await shell.waitFor(/40 120/);

  shell.type(`sh -c 'trap "stty size; exit" WINCH; echo wait$((1+1)); while :; do sleep 0.1; done'\r`);
  await shell.waitFor(/wait2/);
  shell.terminal.resize(90, 30);
  await shell.waitFor(/30 90/);

  shell.type(`sh -c 'echo job$((1+1)); exec cat'\r`);
  await shell.waitFor(/job2/);
  shell.type('\x1a');
  await shell.waitFor(/Stopped/);
  shell.type('fg\r');
  await shell.waitFor(/fg\r\n[^]*exec cat'\r\n/);
  shell.type('typed\r');
  await shell.waitFor(/typed\r\n[^]*typed\r\n/);
  shell.type('\x03');
  await shell.waitFor(PROMPT);
  shell.type('exit 7\r');
  expect((await shell.ended).status).toBe(7);
});

describe.each(PLACES)('with %s', (place) => {
  test('Ctrl-C reaches the task once, and the run ends with 130 whatever the task returns', async () => {
    const app = minimal(`tasks.t.bash = """
      trap 'echo signalled; stop=1' INT
      echo ready; until [ "$stop" ]; do sleep 0.1; done; sleep 0.3; echo cleaned"""`);
    const running = app.terminal(`run t ${place}`);
    await running.waitFor(/ready/);
    running.type('\x03');
    const { status, screen } = await running.ended;
    expect([status, screen.match(/signalled|cleaned/g)]).toEqual([130, ['signalled', 'cleaned']]);
  });

  test('redirected standard error stays off the terminal', async () => {
    const app = project();
    const script = `runner exec ${place} -- sh -c 'test -t 1 && echo out; echo err >&2' 2>errors`;
    expect((await app.shellOnTerminal(script).ended).screen).toBe('out\r\n');
    expect(app.read('errors')).toBe('err\n');
  });
});

test.each([
  ['exit', (running) => running.type('\r')],
  ['SIGTERM', (_, app) => process.kill(Number(app.read('pid')), 'SIGTERM')],
  ['the loss of the container', async (_, app) => docker.getContainer((await containersOf(app.root))[0].Id).kill()],
])('the terminal is restored after %s', async (_, end) => {
  const app = project({ tui: `#!/bin/sh\nprintf '\\033[?1049h\\033[?25lready\\n'; read -r _` });
  const running = app.shellOnTerminal(
    `stty -g >before; (echo $BASHPID >pid; exec "$0" "$cli" exec ./tui); stty -g >after`,
  );
  await running.waitFor(/ready/);
  await end(running, app);
  const { screen } = await running.ended;
  expect(app.read('after')).toBe(app.read('before'));
  expect(screen).toContain('\x1b[?1049l\x1b[?25h');
});

test.each(PLACES)('with %s, a second Ctrl-C kills a task, but an interactive one keeps them all', async (place) => {
  const script = `bash = "trap 'sleep 0.3; echo heard' INT; echo ready; until [ -e done ]; do sleep 0.1; done; true"`;
  const app = minimal(`tasks.plain = { ${script} }\ntasks.tui = { ${script}, interactive = true }`);
  const plain = app.terminal(`run plain ${place}`);
  const tui = app.terminal(`run tui ${place}`);
  for (const running of [plain, tui]) {
    await running.waitFor(/ready/);
    running.type('\x03');
    await running.waitFor(/heard/);
    running.type('\x03');
  }
  expect((await plain.ended).status).toBe(130);
  await tui.waitFor(/heard/);
  app.write('done', '');
  expect((await tui.ended).status).toBe(0);
});

test('a task that kills its whole group ends, though another process has its terminal', async () => {
  const { status, screen } = await project().terminal([
    'exec',
    'sh',
    '-c',
    'setsid sleep 1000 & until [ "$(cat /proc/$!/comm)" = sleep ]; do :; done; echo last words; kill -9 0',
  ]).ended;
  expect([status, screen]).toEqual([137, expect.stringContaining('last words')]);
});

test('a task that ends every Perl process keeps its terminal', async () => {
  const script =
    'for name in /proc/[0-9]*/comm; do if grep -qsx perl $name; then pid=${name%/*}; kill ${pid##*/}; fi; done; stty size';
  expect(await project().terminal(['exec', 'sh', '-c', script]).ended).toMatchObject({
    status: 0,
    screen: expect.stringContaining('40 120'),
  });
});
