import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { globSync } from 'tinyglobby';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Channel } from '../../src/system/channel';
import { containersGone, containersOf, docker } from '../support/engine';
import { initGit } from '../support/git';
import { logged, withNamed } from '../support/named';
import { asUser } from '../support/other-user';
import { project } from '../support/project';
import { serve } from '../support/registries';
import { resolving } from '../support/resolver';

const WAIT = 'tasks.wait = "echo ready; exec sleep 1000"\n';
const TOOLS = { 'runner.toml': 'defaults.packages = ["curl", "git", "openssh"]\n' };
const PYTHON = { 'runner.toml': 'defaults.packages = ["python"]\n' };
const recordPath = (app) => globSync('**/sandboxes/*/record.json', { cwd: app.home, dot: true, absolute: true })[0];

test('a detached server outlives its terminal, can be joined, and leaves nothing when stopped', async () => {
  const app = withNamed('tasks.dev = "touch /tmp/mark; python -m http.server 18451"', {
    ...PYTHON,
    'index.html': 'page',
    'sub/file': '',
  });
  const window = app.shellOnTerminal('runner run dev --sandbox --detach; echo returned $?; read');
  await window.waitFor(/^dev\r?\n[^]*returned 0/m);
  window.terminal.kill('SIGHUP');
  await window.ended;

  const [, address] = await logged(app, 'dev', /is at (\S+)/);
  expect(await (await fetch(address)).text()).toBe('page');
  const [{ pid, ...listed }] = await app.listed();
  expect(listed).toMatchObject({ name: 'dev', task: 'dev', status: 'running', addresses: [address] });

  const shell = app.terminal('shell --name dev');
  await shell.waitFor(/[$#] $/);
  shell.type('ls /tmp/ma*; exit 4\r');
  expect(await shell.ended).toMatchObject({ status: 4, screen: expect.stringContaining('/tmp/mark') });
  const script = 'cat; pwd; echo $A >&2; exit 3';
  expect(
    await app.run(['exec', '--name', 'dev', '-e', 'A=b', 'sh', '-c', script], { input: 'in ', cwd: 'sub' }),
  ).toMatchObject({ status: 3, stdout: `in ${app.path('sub')}\n`, stderr: 'b\n' });
  expect((await app.run('completion --candidates -- attach d')).stdout).toBe('dev\n');

  expect(await app.run('stop dev')).toMatchObject({ status: 0 });
  await expect(fetch(address)).rejects.toThrow();
  expect(await containersOf(app.root)).toEqual([]);
  await expect.poll(() => isAlive(pid)).toBe(false);
  expect((await app.run('ps')).stdout).toMatch(/^dev +dev +stopped/m);
  expect((await app.run('logs dev')).stdout).toContain('"GET / HTTP/1.1" 200');
  expect(await app.run('exec --name dev true')).toMatchObject({
    status: 125,
    stderr: expect.stringContaining('no longer running'),
  });
});

function isAlive(pid) {
  try {
    return !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** Draws its title once, so a window that attaches later can only have that from the kept screen. */
const FULL_SCREEN = `import os, signal, sys, tty
def show(row, text): os.write(1, f"\\x1b[{row};1H\\x1b[K{text}".encode())
def size(*_): show(3, "size %dx%d" % tuple(os.get_terminal_size()))
tty.setraw(0)
signal.signal(signal.SIGWINCH, size)
os.write(1, b"\\x1b[?1049h")
show(1, "the title")
size()
while (key := os.read(0, 1)) != b"q": show(5, "key " + key.decode())
sys.exit(7)`;

test('a full-screen program is redrawn in each window that attaches, and all of them get its status', async () => {
  const app = withNamed('tasks.ui = "python ui.py"', { ...PYTHON, 'ui.py': FULL_SCREEN });
  const first = app.terminal('run ui --name ui');
  await first.waitFor(/size 120x40/);
  first.type('a');
  await first.waitFor(/key a/);
  first.type('\x1d');
  const detached = await first.ended;
  expect(detached).toMatchObject({ status: 0, screen: expect.stringContaining('detached') });
  expect(detached.screen).toContain('\x1b[?1049l');

  const wide = app.terminal('attach ui', { cols: 100, rows: 30 });
  await wide.waitFor(/the title[^]*key a[^]*size 100x30/);
  const narrow = app.terminal('attach ui', { cols: 60, rows: 20 });
  await Promise.all([narrow.waitFor(/the title[^]*size 60x20/), wide.waitFor(/size 60x20/)]);
  for (const [window, key] of [
    [wide, 'b'],
    [narrow, 'c'],
  ]) {
    window.type(key);
    await Promise.all([wide, narrow].map((each) => each.waitFor(new RegExp(`key ${key}`))));
  }
  narrow.type('q');
  expect((await Promise.all([wide.ended, narrow.ended])).map(({ status }) => status)).toEqual([7, 7]);
  expect(await app.listed()).toMatchObject([{ status: 'exited', exit_code: 7 }]);
  expect((await app.run('attach ui')).status).toBe(7);
});

test("three reviews' commits and changes come back apart, after a stop, a killed holder and a killed container", async () => {
  const app = withNamed(WAIT, TOOLS);
  const git = initGit(app);
  const names = ['one', 'two', 'three'];
  await Promise.all(
    names.map(async (name) => {
      expect(await app.run(`run wait --review --detach --name ${name}`)).toMatchObject({
        status: 0,
        stdout: `${name}\n`,
      });
      const script = `git checkout -qb ${name}; echo >${name}.committed; git add .; git commit -qm ${name}; git checkout -q main; echo >${name}.loose`;
      expect(await app.run(['exec', '--name', name, 'sh', '-ec', script])).toMatchObject({ status: 0 });
    }),
  );

  expect((await app.run('stop one')).stderr).toContain('one.loose');
  const following = app.start('logs three -f');
  await following.waitFor(/ready/);
  process.kill((await app.listed()).find(({ name }) => name === 'two').pid, 'SIGKILL');
  const { Id } = (await containersOf(app.root)).find(({ Labels }) => Labels['dev.runner.name'] === 'three');
  await docker.getContainer(Id).kill();
  await Promise.all([following.ended, containersGone(app.root)]);
  expect(Object.fromEntries((await app.listed()).map(({ name, status }) => [name, status]))).toEqual({
    one: 'stopped',
    two: 'lost',
    three: 'failed',
  });

  for (const [index, name] of names.entries()) {
    expect(await app.run(`changes apply ${name}`)).toMatchObject({ status: 0 });
    expect(git('diff', '--name-only', 'main', name)).toBe(`${name}.committed`);
    expect(names.filter((each) => app.has(`${each}.loose`))).toEqual(names.slice(0, index + 1));
  }
});

describe('a sandbox that is running', () => {
  test('is not joined with other settings, nor is its name taken', async () => {
    const app = withNamed(`${WAIT}tasks.other = "true"`);
    const starts = await Promise.all([1, 2].map(() => app.run('run wait --detach --network none')));
    expect(starts.map(({ status }) => status).sort()).toEqual([0, 125]);
    const results = await Promise.all(
      [
        'run other --detach --name wait --memory 1g',
        'exec --name wait --network default true',
        'shell --name wait --review',
        'exec --name wiat true',
        'allow wait a.test',
      ].map((line) => app.run(line)),
    );
    expect(results.map(({ status, stderr }) => `${status} ${stderr}`)).toEqual([
      expect.stringMatching(
        /^125 .*is taken by a sandbox that runs `wait`[^]*memory: it has no limit, and you ask for 1024 MiB/,
      ),
      expect.stringMatching(/^125 [^]*network: it has none, and you ask for default/),
      expect.stringMatching(/^125 [^]*workspace: it has mount, and you ask for review/),
      expect.stringMatching(/^2 .*no sandbox named `wiat`[^]*`wait`/),
      expect.stringMatching(/^2 .*no network at all/),
    ]);
    app.write('runner.toml', 'defaults.hide = [".env"]');
    expect((await app.run('exec --name wait true')).stderr).toContain('hide: it has none, and you ask for .env');
  });

  test('can be neither listed nor reached by another user', async () => {
    const app = withNamed(WAIT);
    await app.run('run wait --detach');
    const { socket } = JSON.parse(readFileSync(recordPath(app), 'utf8'));
    expect([socket, dirname(socket)].map((path) => statSync(path).mode & 0o077)).toEqual([0, 0]);
    // Only root can be someone else.
    if (process.getuid() !== 0) return;
    const stranger = project();
    const options = { ...asUser(stranger, 4321), cwd: app.root, env: { HOME: app.home } };
    expect((await stranger.run('ps --all', options)).stdout).not.toContain('wait');
    expect((await stranger.run('stop wait', options)).status).not.toBe(0);
    const connecting = spawnSync(process.execPath, ['-e', 'net.connect(process.argv[1])', socket], {
      uid: 4321,
      encoding: 'utf8',
    });
    expect(connecting.stderr).toContain('EACCES');
    expect(await app.listed()).toMatchObject([{ status: 'running' }]);
  });

  test('refuses a client of another release, which can still stop it', async () => {
    const app = withNamed(WAIT);
    await app.run('run wait --detach');
    const record = JSON.parse(readFileSync(recordPath(app), 'utf8'));
    writeFileSync(recordPath(app), JSON.stringify({ ...record, version: 99, added: true }));
    expect(await app.listed()).toMatchObject([{ status: 'running' }]);
    async function ask(message) {
      const channel = await Channel.connect(record.socket);
      const answers = [];
      channel.onMessage = (answer) => answers.push(answer);
      channel.send({ version: 99, ...message });
      await channel.closed;
      return answers.at(-1);
    }
    expect((await ask({ type: 'logs' })).error.message).toContain('another release');
    expect(await ask({ type: 'stop' })).toMatchObject({ type: 'end' });
    expect([await containersOf(app.root), (await app.listed())[0].status]).toEqual([[], 'stopped']);
  });

  test('is found from the new place of a project that has been renamed', async () => {
    const app = withNamed(WAIT, { 'sub/file': 'inside' });
    initGit(app);
    await app.run('run wait --detach');
    expect((await app.run('stop wait', { cwd: '~' })).stderr).toContain(`-C ${app.root}`);
    const moved = { cwd: '../moved' };
    renameSync(app.root, app.path(moved.cwd));
    try {
      expect(await app.listed(moved)).toMatchObject([{ status: 'running', project: app.path(moved.cwd) }]);
      await logged(app, 'wait', /ready/, moved);
      expect((await app.run('exec --name wait cat file', { cwd: '../moved/sub' })).stdout).toBe('inside');
      expect((await app.run('run wait --detach', moved)).stderr).toContain('is taken');
      const window = app.terminal('attach wait', moved);
      await window.waitFor(/ready/);
      expect(await app.run('stop --all', moved)).toMatchObject({
        status: 0,
        stderr: expect.stringContaining('stopped wait'),
      });
      expect([(await window.ended).status, await containersOf(app.root)]).toEqual([143, []]);
    } finally {
      renameSync(app.path(moved.cwd), app.root);
    }
  });

  test('is joined whatever has been detected since', async () => {
    const app = project({ 'sub/file': '' });
    onTestFinished(async () => void (await app.run('stop --all')));
    const inSub = { cwd: 'sub' };
    await app.run('shell --name s', inSub);
    app.write('sub/package.json', '{ "dependencies": { "a": "1" } }');
    expect(await app.run('shell --name s', { ...inSub, input: 'echo in' })).toMatchObject({
      stdout: 'in\n',
      stderr: expect.stringMatching(/a restart of `s` would add node@24, git.*, the node dependencies/),
    });
    app.write('sub/package.json', '{ broken');
    expect((await app.run('exec --name s echo in', inSub)).stdout).toBe('in\n');
    // The project's root is now the folder above.
    renameSync(app.path('sub/package.json'), app.path('package.json'));
    expect((await app.run('exec --name s ls', inSub)).stdout).toBe('file\n');
  });

  test('is not said to have stopped if it had to be killed, or died meanwhile', async () => {
    const app = withNamed(`${WAIT}tasks.slow = "trap 'echo heard' TERM; echo ready; while :; do sleep 1; done"`);
    await Promise.all([app.run('run wait --detach --review'), app.run('run slow --detach')]);
    await app.run('exec --name wait touch work');
    await logged(app, 'slow', /ready/);
    const pids = Object.fromEntries((await app.listed()).map(({ name, pid }) => [name, pid]));
    process.kill(pids.wait, 'SIGSTOP');
    const stopping = app.run('stop --all --json');
    await logged(app, 'slow', /heard/);
    process.kill(pids.slow, 'SIGKILL');

    const { status, stdout, stderr } = await stopping;
    expect([status, JSON.parse(stdout)]).toMatchObject([125, { stopped: [], lost: [{}, {}] }]);
    expect(stderr).toMatch(/`wait` did not answer within 10 seconds, so runner killed it.*\n.*`runner changes list`/);
    expect(stderr).toContain('`slow` has gone');
    await containersGone(app.root);
    expect([(await app.run('changes apply wait')).status, app.has('work')]).toEqual([0, true]);
  });

  test('says so if its end cannot be recorded', async () => {
    const app = withNamed(
      `tasks.t = "trap 'echo heard; until [ -e go ]; do sleep 0.1; done; exit' TERM; echo ready; sleep 1000 & wait"`,
    );
    await app.run('run t --detach');
    const following = app.start('logs t -f');
    await following.waitFor(/ready/);
    const stopping = app.run('stop t');
    await following.waitFor(/heard/);
    const path = recordPath(app);
    rmSync(path);
    mkdirSync(path);
    app.write('go', '');
    expect(await stopping).toMatchObject({
      status: 125,
      stderr: expect.stringMatching(/cannot keep the record of the sandbox `t`.*it has ended with status/),
    });
  });

  test('stops though a client has stopped reading', async () => {
    const app = withNamed(WAIT);
    await app.run('run wait --detach');
    const client = app.start('exec --name wait yes');
    await client.waitFor(/y/);
    client.child.stdout.pause();
    expect(await app.run('stop wait')).toMatchObject({ status: 0 });
    expect(await containersOf(app.root)).toEqual([]);
  });

  test('tells of a refusal as it happens, and lets the host through once it is allowed', async () => {
    const app = withNamed(WAIT, TOOLS);
    const { port } = new URL((await serve(() => 'reached')).address);
    const env = resolving(app, { 'docs.test': '127.0.0.1' });
    await app.run(`run wait --detach --network api.test --host-port ${port}`, { env });
    const request = `exec --name wait curl -sf http://docs.test:${port}`;
    expect(await app.run(request)).toMatchObject({
      stdout: '',
      stderr: expect.stringContaining(`refused a connection to docs.test:${port}`),
    });
    await logged(app, 'wait', /refused a connection to docs\.test/);
    expect(await app.run('allow wait docs.test')).toMatchObject({ status: 0 });
    expect((await app.run(request)).stdout).toBe('reached');
  });
});

test('`shell --name` starts a sandbox that lasts, and its commands get signals and hang-ups', async () => {
  const app = withNamed('');
  expect(await app.run('shell --name box', { input: 'mkfifo /tmp/fifo' })).toMatchObject({ status: 0 });
  const client = app.start([
    'exec',
    '--name',
    'box',
    'sh',
    '-c',
    'trap "echo hung up >/tmp/fifo; exit" HUP; echo ready; sleep 1000 & wait',
  ]);
  await client.waitFor(/ready/);
  client.child.kill('SIGKILL');
  expect((await app.run('exec --name box cat /tmp/fifo')).stdout).toBe('hung up\n');
  expect((await app.shell(`nohup "$cli" exec --name box sh -c 'kill -HUP $$; echo alive'`)).stdout).toBe('alive\n');
  const flooded = app.start(['exec', '--name', 'box', 'sh', '-c', 'head -c 3000000 | wc -c; exec sleep 1000']);
  flooded.child.stdin.write(Buffer.alloc(20_000_000));
  await flooded.waitFor(/3000000/);
  flooded.child.kill('SIGINT');
  expect((await flooded.ended).status).toBe(130);
  expect((await app.run('exec --name box head -c 20000000 /dev/zero')).bytes.length).toBe(20_000_000);
});

test('a log keeps the end of a long output, in a bounded size', async () => {
  const app = withNamed('tasks.loud = "seq 900000"');
  await app.run('run loud --detach');
  await app.run('attach loud');
  const { stdout } = await app.run('logs loud');
  expect([stdout.length < 5 * 1024 ** 2, stdout.slice(-14)]).toEqual([true, '899999\n900000\n']);
});

test('a start that fails says why, and leaves no name behind', async () => {
  const app = withNamed(`${WAIT}tasks.nowhere = { cmd = "true", dir = "missing" }`);
  const { port } = new URL((await serve(() => '')).address);
  expect(await app.run(`run wait --detach --port ${port}`)).toMatchObject({
    status: 125,
    stderr: expect.stringContaining(port),
  });
  expect(await app.run('run nowhere --detach')).toMatchObject({
    stdout: '',
    stderr: expect.stringContaining('cannot run in'),
  });
  // With a limit of no blocks, files can be made but take no bytes, as on a full disk.
  expect(await app.shell('ulimit -f 0; runner run wait --detach')).toMatchObject({
    status: 125,
    stdout: '',
    stderr: expect.stringContaining('cannot keep the record of the sandbox `wait`'),
  });
  expect(await app.run('run wait --detach --host')).toMatchObject({ status: 2 });
  expect(await app.listed()).toEqual([]);
});
