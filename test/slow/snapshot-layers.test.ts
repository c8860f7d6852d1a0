// Reviewed copies that are layers on a snapshot of the project.
import { execFileSync } from 'node:child_process';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { containersGone, docker, volumesOf } from '../support/engine';
import { answer, engineProxy } from '../support/engine-proxy';
import { COMMIT, initGit, WITH_GIT } from '../support/git';
import { asUser } from '../support/other-user';
import { project } from '../support/project';

const FORCED = { RUNNER_SNAPSHOT_FILES: '0' };
/** Enough that a few edits are a small difference. */
const FILLER = Object.fromEntries(Array.from({ length: 200 }, (_, index) => [`filler/${index}`, `${index}\n`]));
/** runner does not trust the stamps of files that have only just changed. */
const settle = () => delay(2_100);

const reviewed = (script, flags = []) => ['exec', '--review', '--verbose', ...flags, 'sh', '-ec', script];
const review = (app, script, { flags, env, ...options } = {}) =>
  app.run(reviewed(script, flags), { env: { ...FORCED, ...env }, ...options });
const snapshotIn = ({ stderr }) => /is a layer on (\S+);/.exec(stderr)?.[1];
const volumeNames = async (app) => (await volumesOf(app.root)).map(({ Name }) => Name).sort();

async function waiting(app, options) {
  const { changes } = await app.json('changes list --json', options);
  return changes.flatMap(({ files }) => files.map(({ path, change }) => `${change} ${path}`));
}

async function started(app, script, options) {
  const running = app.start(reviewed(`${script}; echo ready; read line`), { env: FORCED, ...options });
  await running.waitFor(/ready\n/);
  return running;
}

async function killedAfter(app, script, options) {
  (await started(app, script, options)).child.kill('SIGKILL');
  await containersGone(app.root);
  return volumeNames(app);
}

/** Runs a script in a volume, as someone with access to the engine might. */
async function inVolume(volume, script) {
  const [{ Id }] = await docker.listImages({ filters: { reference: ['runner-base:trixie', 'debian:trixie-slim'] } });
  const flags = ['--rm', '--network=none', `--volume=${volume}:/volume`, '--workdir=/volume'];
  return execFileSync('docker', ['run', ...flags, Id, 'sh', '-ec', script], { encoding: 'utf8' });
}

test('a second review gets what a whole copy would, from the same snapshot, and nothing of the first', async () => {
  const names = [
    'same-size',
    'gone',
    'to-folder',
    'to-file/in',
    'to-link/in',
    'mode',
    'timed',
    'deep/er/file',
    'moved/in',
  ];
  const app = project({ ...FILLER, ...Object.fromEntries(names.map((name) => [name, 'old\n'])) });
  await app.shell('ln -s gone link; touch -d @1500000000.25 same-size');
  await settle();
  const first = await review(app, 'echo task >filler/1; rm filler/2; chmod 600 filler/3; echo task >made');
  await app.shell(`set -e
    echo new >same-size; touch -d @1500000000.25 same-size
    rm -r gone to-folder to-file to-link; mkdir to-folder; echo >to-folder/in; echo >to-file; ln -s filler to-link
    chmod 755 mode; touch -d @1000000000 timed; ln -sfn mode link; echo new >deep/er/file; chmod 700 deep`);
  await settle();

  const list = `find . -printf '%p %y %m %U:%G %l %T@\\n' | sort; find . -type f -exec cksum {} + | sort`;
  const script = `${list}; perl -e 'rename "moved", "renamed" or die'; rm filler/4 to-file`;
  const second = await review(app, script);
  expect([second.status, snapshotIn(second)]).toEqual([0, snapshotIn(first)]);
  expect(second.stderr).toContain('paths sent: 12\n');
  const whole = await review(app, script, { env: { RUNNER_FAST_PATHS: '0' } });
  expect([snapshotIn(whole), whole.stdout]).toEqual([undefined, second.stdout]);
  const [ofWhole, ofLayer] = (await app.json('changes list --json')).changes;
  expect(ofLayer.files).toEqual(ofWhole.files);
  expect(await app.run(`changes apply ${ofLayer.id}`)).toMatchObject({ status: 0 });
  expect([app.has('filler/4'), app.read('renamed/in')]).toEqual([false, 'old\n']);
  expect(await volumeNames(app)).toEqual([snapshotIn(first)]);
});

test("commits come back from a layer, which has the host's newest and none of another review's", async () => {
  const app = project({ ...FILLER, file: 'old\n' });
  const git = initGit(app);
  await settle();
  const first = await review(app, `${COMMIT} commit file first`, { flags: WITH_GIT });
  git('commit', '--allow-empty', '--message', 'on the host');
  const second = await review(app, `${COMMIT} git status --short; commit file second >/dev/null`, { flags: WITH_GIT });
  expect([second.stdout, snapshotIn(second)]).toEqual(['', snapshotIn(first)]);
  expect(await app.run('changes apply')).toMatchObject({ status: 0 });
  expect([git('log', '-2', '--format=%s'), app.read('file')]).toEqual(['file\non the host', 'second\n']);
});

test('what is hidden is in no snapshot under the task, and a changed `hide` has its own', async () => {
  const app = project({ ...FILLER, tracked: 'secret\n' });
  initGit(app);
  app.write('loose', 'secret\n');
  await settle();
  const script = 'grep -rl secret . || true; ls';
  const flags = ['--hide', 'tracked', '--hide', 'loose'];
  const [open, hiding] = [await review(app, script), await review(app, script, { flags })];
  expect([open.stdout, hiding.stdout]).toEqual([expect.stringContaining('./loose'), 'filler\ntracked\n']);
  expect(await inVolume(snapshotIn(hiding), 'grep -rl secret . || ls files')).toBe('filler\ntracked\n');
  const again = await review(app, 'cat tracked loose');
  expect([again.stdout, snapshotIn(again)]).toEqual(['secret\nsecret\n', snapshotIn(open)]);
});

test("a layer's files are the task's own, also for a user who comes to a project that another has reviewed", async () => {
  const app = project({ 'folder/file': 'old\n' });
  const first = await review(app, 'true');
  const user = asUser(app, 4321);
  const script = 'find . ! -user $(id -u); echo work >folder/file';
  const second = await app.run(reviewed(script), { ...user, env: FORCED });
  expect([second.status, second.stdout]).toEqual([0, '']);
  expect([undefined, snapshotIn(first)]).not.toContain(snapshotIn(second));
});

test('a small project gets no snapshot', async () => {
  const app = project(FILLER);
  expect([(await app.run(reviewed('true'))).status, await volumeNames(app)]).toEqual([0, []]);
});

test('a snapshot is replaced once much has changed, but stays for as long as an uncollected copy needs it', async () => {
  // Every file is too new to be trusted, and so counts as changed.
  const app = project({ file: 'old\n', other: '' });
  // A small store would lose the entries of the same user's other tests.
  const user = asUser(app, 4378);
  const old = (await killedAfter(app, 'echo work >file; rm other', user)).find((name) => name.includes('snapshot'));
  app.write('added', '');
  const second = snapshotIn(await review(app, 'test -e added', { ...user, env: { RUNNER_STORE_SIZE: '5k' } }));
  expect(await volumeNames(app)).toEqual(expect.arrayContaining([old, second]));
  expect([second === old, await waiting(app, user)]).toEqual([false, ['changed file', 'deleted other']]);
  app.write('added', 'again');
  const third = snapshotIn(await review(app, 'true', user));
  expect(await volumeNames(app)).toEqual([third]);
});

test('a snapshot that is found damaged at the start only costs time', async () => {
  const app = project(FILLER);
  await settle();
  let snapshot = snapshotIn(await review(app, 'true'));
  for (const damage of ['cp -p files/filler/1 old; echo 9 >files/filler/1; touch -r old files/filler/1', 'rm -r ./*']) {
    await inVolume(snapshot, damage);
    const run = await review(app, 'cat filler/1');
    expect([run.status, run.stdout, await volumeNames(app)]).toEqual([0, '1\n', [snapshotIn(run)]]);
    expect(snapshotIn(run)).not.toBe(snapshot);
    snapshot = snapshotIn(run);
  }
});

test('a snapshot that a killed run was making is never used, and goes', async () => {
  const app = project({ file: 'old\n' });
  const engine = await engineProxy(({ url }) => url.endsWith('/exec') && running.child.kill('SIGKILL'));
  const running = app.start(reviewed('true'), { env: { ...FORCED, ...engine.env } });
  await running.ended;
  await containersGone(app.root);
  expect(await volumeNames(app)).toEqual([expect.stringContaining('snapshot')]);
  const run = await review(app, 'cat file');
  expect([run.stdout, await volumeNames(app)]).toEqual(['old\n', [snapshotIn(run)]]);
});

describe('damage under a copy is never a deletion', () => {
  const named = (volumes, pattern) => volumes.find((name) => pattern.test(name));

  test('a running copy holds its volumes, and says how to save the work if its snapshot loses a file', async () => {
    const app = project({ file: 'old\n', other: '' });
    const running = await started(app, 'echo work >file');
    const volumes = await volumeNames(app);
    for (const name of volumes) await expect(docker.getVolume(name).remove()).rejects.toThrow(/in use/);
    await inVolume(named(volumes, /snapshot/), 'rm files/other');
    running.child.stdin.end('\n');
    const { status, stderr } = await running.ended;
    expect([status, stderr]).toEqual([125, expect.stringContaining('is damaged')]);
    const [save] = /docker run .*/.exec(stderr);
    expect((await app.shell(`cd ..; ${save}; tar -xOf *.tar ./file`)).stdout).toBe('work\n');
    expect([(await app.run('changes apply')).status, app.has('other')]).toEqual([125, true]);
    expect([(await app.run('changes discard')).status, await volumeNames(app)]).toEqual([
      0,
      [named(volumes, /snapshot/)],
    ]);
  });

  test('an abandoned copy whose snapshot is altered, emptied or removed cannot be collected', async () => {
    const app = project({ file: 'old\n', other: '' });
    const snapshot = named(await killedAfter(app, 'echo work >file'), /snapshot/);
    for (const [damage, said] of [
      [() => inVolume(snapshot, 'echo >files/other'), 'is damaged'],
      [() => inVolume(snapshot, 'rm -r ./*'), 'cannot be opened'],
      [() => docker.getVolume(snapshot).remove(), 'has been removed'],
    ]) {
      await damage();
      expect(await app.run('changes apply')).toMatchObject({
        status: 125,
        stderr: expect.stringMatching(new RegExp(`${said}[^]*docker run .*-upper`)),
      });
    }
    expect([app.read('file'), app.read('other')]).toEqual(['old\n', '']);
  });

  test('nor can one whose own layer is emptied, and it is lost once that is removed', async () => {
    const app = project({ file: 'old\n' });
    const upper = named(await killedAfter(app, 'echo work >file'), /-upper$/);
    await inVolume(upper, 'find . -mindepth 1 -delete');
    expect(await app.run('changes list')).toMatchObject({ status: 125, stderr: expect.stringContaining('is damaged') });
    await docker.getVolume(upper).remove();
    expect((await app.run('changes list')).stderr).toContain('are lost');
  });

  test('the volumes that hold no files can be done without', async () => {
    const app = project({ file: 'old\n', other: '' });
    const volumes = await killedAfter(app, 'echo work >file; rm other');
    for (const pattern of [/^runner-copy-\w{8}$/, /-work$/]) await docker.getVolume(named(volumes, pattern)).remove();
    expect(await waiting(app)).toEqual(['changed file', 'deleted other']);
  });
});

test('an engine that refuses overlays gets whole copies, and is asked once', async () => {
  const app = project({ file: 'old\n' });
  const isOverlay = ({ body }) => body.includes('lowerdir=');
  const engine = await engineProxy(
    (request, response) => isOverlay(request) && answer(response, 403, { message: 'denied by a plugin' }),
  );
  for (const text of ['first', 'second']) {
    const run = await review(app, `echo ${text} >>file`, { env: engine.env });
    expect([run.status, (await app.run('changes apply')).status, await volumeNames(app)]).toEqual([0, 0, []]);
  }
  expect([app.read('file'), engine.requests.filter(isOverlay).length]).toEqual(['old\nfirst\nsecond\n', 1]);
});
