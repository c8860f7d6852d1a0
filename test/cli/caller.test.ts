import { execFileSync } from 'node:child_process';
import { chmodSync, readlinkSync, statSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { asUser } from '../support/other-user';
import { fledge, minimal, PLACES, project } from '../support/project';

const sh = (script, ...flags) => ['exec', ...flags, 'sh', '-c', script];

describe('piped input that one task leaves goes to the next', () => {
  const places = { host: 'sandbox = false', sandbox: 'sandbox = true', other: 'sandbox = true, state_key = ""' };
  const chain = (...steps) =>
    steps
      .map(
        ([place, cmd], n) => `tasks.t${n} = { cmd = "${cmd}", ${places[place]}, deps = [${n ? `"t${n - 1}"` : ''}] }`,
      )
      .join('\n');

  test.each([
    [chain(['sandbox', 'true'], ['host', 'wc -c']), '300000\n'],
    [
      chain(['sandbox', 'true'], ['host', 'head -c 299000 >/dev/null; sleep 0.3; cat /dev/stdin >/dev/null; echo end']),
      'end\n',
    ],
    [chain(['sandbox', 'true'], ['other', 'wc -c']), '300000\n'],
    [
      chain(
        ['sandbox', 'dd bs=1 count=5 >/dev/null 2>&1'],
        ['host', 'dd bs=1 count=5 >/dev/null 2>&1'],
        ['sandbox', 'wc -c'],
      ),
      '299990\n',
    ],
  ])('%#', async (tasks, count) => {
    const last = tasks.split('\n').length - 1;
    expect((await fledge(tasks).shell(`head -c 300000 /dev/zero | runner run t${last}`)).stdout).toBe(count);
  });
});

// Only root can make the files and users that these need, and `.ci/run` runs the suite as root too.
describe.runIf(process.getuid() === 0)('whoever the caller is,', () => {
  test('a supplementary group opens the project', async () => {
    const app = project();
    const { uid, gid, cli } = asUser(app, 4321);
    execFileSync('chown', ['0:7654', app.root]);
    chmodSync(app.root, 0o2770);
    const become = `setpriv --reuid ${uid} --regid ${gid} --groups 7654`;
    expect(await app.shell(`${become} "$0" "$cli" exec sh -c 'touch made; groups'`, { cli })).toMatchObject({
      status: 0,
      stderr: '',
    });
    expect(statSync(app.path('made'))).toMatchObject({ uid, gid: 7654 });
  });

  test("root can work in another user's checkout, and a file that it replaces stays theirs", async () => {
    const app = project({ file: '' });
    execFileSync('chown', ['-R', '4321:4321', app.root]);
    chmodSync(app.root, 0o700);
    expect((await app.run(sh('echo a >file; chmod +x file; touch made'))).status).toBe(0);
    await app.run(sh('echo b >file', '--review'));
    await app.run('changes apply');
    expect([app.has('made'), app.read('file'), statSync(app.path('file')).uid]).toEqual([true, 'b\n', 4321]);
  });

  test('a large uid owns its home, its state and its copy', async () => {
    const app = project({ file: '' });
    const { stdout } = await app.run(sh('stat -c %u ~ /state file', '--review'), asUser(app, 1_234_567_890));
    expect(stdout).toBe('1234567890\n'.repeat(3));
  });
});

test("the umask is the caller's", async () => {
  const app = project();
  await app.shell('umask 077; runner exec touch made');
  expect(statSync(app.path('made')).mode & 0o777).toBe(0o600);
});

test('a task on the host has the very variables and ignored signals that runner was started with', async () => {
  const app = project();
  const seen = async (start, words) =>
    (await app.shell(`${start} exec --host ${words}`)).stdout
      .split('\n')
      .filter((line) => !/^(_|PWD)=/.test(line))
      .sort();
  const variables = await seen('env a.b=1 "$0" "$cli"', 'env');
  expect(variables).toContain('a.b=1');
  expect(await seen('env a.b=1 "$cli"', 'env')).toEqual(variables);
  expect(await seen('env a.b=1 nohup "$cli"', 'env')).toEqual(variables);
  const masks = [];
  for (const start of ['"$cli"', `trap '' USR1 TERM; "$cli"`, 'nohup "$0" "$cli"'])
    masks.push((await seen(start, 'grep SigIgn /proc/self/status')).at(-1).slice(-4));
  expect(masks).toEqual(['0000', '4200', '0001']);
});

test('/dev/shm takes 200 MB', async () => {
  expect(await project().run(sh('head -c 200M /dev/zero >/dev/shm/big', '--memory', '400m'))).toMatchObject({
    status: 0,
  });
});

test("the time zone is the caller's, also in an image that does not know it", async () => {
  const env = { TZ: 'Asia/Kolkata' };
  const app = project();
  expect((await app.run('exec date +%z', { env })).stdout).toBe('+0530\n');
  app.write('runner.toml', 'defaults.setup = ["rm -rf /usr/share/zoneinfo"]');
  expect((await app.run('exec date +%z', { env })).stdout).toBe('+0530\n');
});

describe.each(PLACES)('with %s', (place) => {
  test.each(['watch', 'run'])('Ctrl-Z under `%s` stops the task too, and fg goes on with both', async (command) => {
    const app = fledge(`tasks.t = "./beat"`, {
      beat: '#!/usr/bin/perl\n$| = 1; print "beating\\n"; sleep 1 until -e "go"; print "resumed\\n"; sleep 300',
      '.gitignore': 'go',
    });
    const state = `for p in /proc/[0-9]*; do grep -qs beat $p/comm && [ "$(readlink $p/cwd)" = "$PWD" ] && cut -d' ' -f3 $p/stat; done`;
    const running = app.shellOnTerminal(
      `set -m; "$0" "$cli" ${command} t ${place}; echo "state: $(${state})."; touch go; fg`,
    );
    await running.waitFor(/beating/);
    running.type('\x1a');
    expect((await running.waitFor(/state: (.*)\./))[1]).toBe('T');
    await running.waitFor(/resumed/);
    running.type('\x03');
    await running.ended;
  });

  test('signals that the caller ignores stay ignored, and the others still end the task', async () => {
    const script =
      'trap "echo ended; exit" TERM; echo ready; read go; kill -HUP $$; kill -INT $$; echo alive; read end';
    const app = project();
    // A job in the background of a script ignores SIGINT. `setsid` gives it a process group to signal.
    const running = app.startShell(`setsid nohup "$cli" exec ${place} sh -c '${script}' <&0 & echo "pid $!"; wait $!`);
    const pid = Number((await running.waitFor(/pid (\d+)/))[1]);
    await running.waitFor(/ready/);
    for (const signal of ['SIGHUP', 'SIGINT']) process.kill(-pid, signal);
    running.child.stdin.write('go\n');
    await running.waitFor(/alive/);
    process.kill(pid, 'SIGTERM');
    expect(await running.ended).toMatchObject({ stdout: expect.stringMatching(/ended\n$/), stderr: '' });
  });

  test('Ctrl-C ends nothing if the caller ignores SIGINT', async () => {
    const app = fledge(`tasks.t = "echo ready; read line; echo read $line"`);
    const running = app.shellOnTerminal(`trap '' INT; "$cli" run t ${place}`);
    await running.waitFor(/ready/);
    running.type('\x03');
    await running.waitFor(/\^C/);
    running.type('on\r');
    expect(await running.ended).toMatchObject({ status: 0, screen: expect.stringContaining('read on') });
  });

  test('a script of 200 kB runs, with its arguments', async () => {
    const app = minimal(`tasks.t.bash = """\n${': é filler\n'.repeat(20_000)}echo "$0 $# $1"\n"""`);
    expect((await app.run(`run t ${place} -- word`)).stdout).toBe('bash 1 word\n');
  });
});

describe('a writable patch of one file', () => {
  const patched = (script) =>
    minimal(`tasks.t = { bash = '${script}', patches.file."~/.tool.json" = "rw" }`, { '~/.tool.json': 'old\n' });

  test('can be saved by renaming', async () => {
    const app = patched('echo new >~/.tool.tmp; mv ~/.tool.tmp ~/.tool.json');
    expect([await app.run('run t'), app.read('~/.tool.json')]).toMatchObject([{ status: 0, stderr: '' }, 'new\n']);
  });

  test('keeps every line when two runs append to it', async () => {
    const app = patched('for n in $(seq 10); do echo line >>~/.tool.json; sleep 0.1; done');
    const results = await Promise.all([app.run('run t'), app.run('run t')]);
    expect([results.map(({ status }) => status), app.read('~/.tool.json')]).toEqual([
      [0, 0],
      `old\n${'line\n'.repeat(20)}`,
    ]);
  });

  test('is kept in step both ways while the task runs', async () => {
    const app = patched('echo task >~/.tool.json; until grep -q host ~/.tool.json; do sleep 0.05; done');
    const running = app.start('run t');
    await expect.poll(() => app.read('~/.tool.json'), { timeout: 60_000 }).toBe('task\n');
    app.write('~/.tool.json', 'host\n');
    expect((await running.ended).status).toBe(0);
  });
});

test("a patch in ~/.config is where tools look, and the state keeps the other tools' settings", async () => {
  const app = project({ '~/.config/tool/settings': 'patched\n', 'runner.toml': 'defaults.state_key = "k"' });
  await app.run(sh('echo earlier >$XDG_CONFIG_HOME/a'));
  const script = 'cd $XDG_CONFIG_HOME; cat tool/settings a; echo later >b; rm a';
  expect((await app.run(sh(script, '--patch', app.path('~/.config/tool')))).stdout).toBe('patched\nearlier\n');
  expect((await app.run(sh('cd $XDG_CONFIG_HOME; ls; cat b'))).stdout).toBe('b\nlater\n');
});

test('a link that leaves the project is copied as a link, both ways', async () => {
  const app = project();
  symlinkSync('../../elsewhere', app.path('link'));
  expect((await app.run(sh('readlink link; ln -s ../other new', '--review'))).stdout).toBe('../../elsewhere\n');
  await app.run('changes apply');
  expect(readlinkSync(app.path('new'))).toBe('../other');
});
