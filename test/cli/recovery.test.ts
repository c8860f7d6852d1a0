import { cpSync, readdirSync, renameSync, rmSync, statSync, utimesSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { containersGone, docker, volumesOf } from '../support/engine';
import { engineProxy } from '../support/engine-proxy';
import { COMMIT, initGit, WITH_GIT } from '../support/git';
import { interleave } from '../support/interleaving';
import { project } from '../support/project';

const reviewed = (script) => ['exec', '--review', ...WITH_GIT, 'sh', '-ec', `${COMMIT} ${script}`];

/** Runs a script under review, and kills runner once it is done. */
async function killedAfter(app, script, options) {
  const running = app.start(reviewed(`${script}; echo ready; exec sleep 300`), options);
  await running.waitFor(/ready/);
  running.child.kill('SIGKILL');
  await containersGone(app.root);
}

test('a listing that fails part way is a failure, and never a deletion', async () => {
  const app = project({ 'closed/file': 'kept' });
  await killedAfter(app, 'echo work >new; chmod 0 closed');
  // Without this capability, `find` in runner's own container cannot enter the folder.
  const engine = await engineProxy((request) => {
    if (request.url.includes('/containers/create'))
      request.body = Buffer.from(request.body.toString().replace('"DAC_OVERRIDE"', '"FOWNER"      '));
  });
  expect(await app.run('changes list', { env: engine.env })).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/closed.*Permission denied/),
  });
  const [{ files }] = (await app.json('changes list --json')).changes;
  expect(files.map(({ path, change }) => `${change} ${path}`)).toEqual(['mode closed', 'added new']);
});

/** Starts a run whose task has done its work, and ends on a line of input. */
async function aboutToEnd(app, script, options) {
  const running = app.start(reviewed(`${script}; echo ready; read line`), options);
  await running.waitFor(/ready/);
  return running;
}

test('commands that come as a run ends wait for its changes, and lose none', async () => {
  const app = project({ file: 'old\n' });
  const git = initGit(app);
  const running = await aboutToEnd(app, 'commit file new; echo work >loose');
  running.child.stdin.end('\n');
  const readers = ['list', 'diff', 'list'].map((command) => app.run(`changes ${command}`));
  const [ended, ...read] = await Promise.all([running.ended, ...readers]);
  expect([ended.status, read[0].status, read[2].status]).toEqual([0, 0, 0]);
  expect(await app.run('changes apply')).toMatchObject({ status: 0 });
  expect([git('show', 'main:file'), app.read('loose'), await volumesOf(app.root)]).toEqual(['new', 'work\n', []]);
});

test('a few random starts, stops, kills and `changes` commands lose nothing', () => interleave(7, 24));

describe('a project that has moved', () => {
  test('finds the changes that wait, and those of a run that ended or was killed meanwhile', async () => {
    const app = project({ file: 'old\n' });
    const git = initGit(app);
    await app.run(reviewed('echo waited >waited'));
    await killedAfter(app, 'git switch -qc killed; commit n x; git switch -q main');
    const running = await aboutToEnd(app, 'commit file new');
    renameSync(app.root, app.path('../moved'));
    running.child.stdin.end('\n');
    expect(await running.ended).toMatchObject({ status: 0, stderr: expect.stringContaining('1 new commit') });

    const options = { cwd: '../moved' };
    expect((await app.json('changes list --json', options)).changes).toHaveLength(3);
    for (let left = 3; left > 0; left--) expect(await app.run('changes apply', options)).toMatchObject({ status: 0 });
    renameSync(app.path('../moved'), app.root);
    expect([git('show', 'main:file', 'killed:n'), git('status', '--short')]).toEqual(['new\nx', '?? waited']);
    expect([await volumesOf(app.root), (await app.json('changes list --json')).changes]).toEqual([[], []]);
  });

  test('to another disk is told of them, and takes them by their id', async () => {
    const app = project({ file: 'old\n' });
    await app.run(reviewed('echo new >file'));
    cpSync(app.root, app.path('../moved'), { recursive: true });
    const options = { cwd: '../moved' };
    expect(await app.run('changes list', options)).toMatchObject({ stdout: 'No changes are waiting.\n', stderr: '' });
    rmSync(app.root, { recursive: true });
    const [, id] = new RegExp(`(\\w{8}) +${app.root}\n`).exec((await app.run('changes list', options)).stderr);
    expect((await app.run('changes apply', options)).status).toBe(1);
    expect([(await app.run(`changes apply ${id}`, options)).status, app.read('../moved/file')]).toEqual([0, 'new\n']);
  });
});

test('commits come back although the project has pruned the commit that they began from', async () => {
  const app = project({ file: 'old\n' });
  const git = initGit(app);
  const running = await aboutToEnd(app, 'git switch -qc work; commit n x; git switch -q main');
  git('commit', '--amend', '--message', 'reworded');
  git('reflog', 'expire', '--expire=now', '--all');
  git('gc', '--prune=now');
  running.child.stdin.end('\n');
  expect((await running.ended).status).toBe(0);
  expect([(await app.run('changes apply')).status, git('show', 'work:n'), git('fsck', '--no-dangling')]).toEqual([
    0,
    'x',
    '',
  ]);
});

test('commits that cannot be brought back keep their copy, which the printed command saves', async () => {
  const app = project({ file: 'old\n' });
  initGit(app);
  const { status, stderr } = await app.run(
    reviewed('commit n x; rm -f .git/objects/$(git rev-parse HEAD:n | sed "s|..|&/|")'),
  );
  expect([status, stderr]).toEqual([
    125,
    expect.stringMatching(/cannot be brought back:\n +the commits made in \.git/),
  ]);
  expect([(await app.run('changes apply')).status, app.read('n')]).toEqual([0, 'x\n']);
  const [save] = /docker run .*/.exec((await app.run('changes list')).stdout);
  expect((await app.shell(`cd ..; ${save}; tar -tf *.tar`)).stdout).toContain('./.git/refs/heads/main\n');
  expect([(await app.run('changes discard')).status, await volumesOf(app.root)]).toEqual([0, []]);
});

describe("a killed run's volume that is removed by hand", () => {
  async function without(suffix) {
    const app = project({ file: 'old\n' });
    await app.run(reviewed('echo sound >sound'));
    await killedAfter(app, 'echo work >file');
    const { Name } = (await volumesOf(app.root)).find(({ Name }) => new RegExp(`-\\w{8}${suffix}$`).test(Name));
    await docker.getVolume(Name).remove();
    return app;
  }

  test('is named as lost once, deletes nothing, and leaves the other sets working', async () => {
    const app = await without('');
    const [first, second] = [await app.run('changes list'), await app.run('changes list')];
    expect([first.status, first.stderr]).toEqual([0, expect.stringMatching(/changes \w{8} of `exec` are lost/)]);
    expect([second.stdout, second.stderr]).toEqual([first.stdout, '']);
    expect(await app.run('changes apply')).toMatchObject({ status: 0 });
    expect([readdirSync(app.root), app.read('file')]).toEqual([['file', 'sound'], 'old\n']);
  });

  test('costs only the deletions, if it held the notes', async () => {
    const app = await without('-notes');
    expect(await app.run('changes apply')).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('is not known'),
    });
    expect(app.read('file')).toBe('work\n');
  });
});

test('a copy that another engine lacks is found again on its own', async () => {
  const app = project();
  await killedAfter(app, 'echo work >file');
  const other = await engineProxy(
    ({ url }, response) => url.includes('/volumes/') && response.writeHead(404).end('{}'),
  );
  expect((await app.run('changes list', { env: other.env })).stderr).toContain('are lost');
  expect([(await app.run('changes apply')).status, app.read('file')]).toEqual([0, 'work\n']);
});

test('a damaged set does not stand in the way of a sound one', async () => {
  const app = project();
  await app.run(reviewed('touch first'));
  await app.shell('echo { >$(echo ~/.local/state/runner/changes/*/*/set.json)');
  await app.run(reviewed('touch second'));
  const { status, stdout } = await app.run('changes list');
  expect([status, (await app.run(`changes apply ${/^\w{8}/m.exec(stdout)}`)).status, app.has('second')]).toEqual([
    1,
    0,
    true,
  ]);
});

test('a run that is interrupted, and then cannot collect its changes, still says where they are', async () => {
  const app = project();
  const engine = await engineProxy(
    ({ method, url }, response) => method === 'GET' && url.includes('/archive') && response.writeHead(200).end(),
  );
  const running = await aboutToEnd(app, 'echo work >file', { env: engine.env });
  running.child.kill('SIGINT');
  const { status, stderr } = await running.ended;
  const [, command] = /cut short[^]*`runner (changes apply \w+)`/.exec(stderr);
  expect([status, (await app.run(command)).status, app.read('file')]).toEqual([130, 0, 'work\n']);
});

test.each(['copy', 'review'])(
  'under %s, files get the times that the task gave them, in their order',
  async (workspace) => {
    const app = project({ a: '', source: '', same: '', 'runner.toml': `defaults.workspace = "${workspace}"` });
    for (const name of ['a', 'source', 'same']) utimesSync(app.path(name), 1_500_000_000.25, 1_500_000_000.25);
    const script =
      'stat -c %.3Y a; touch -d @1000000000 a; chmod 644 same; echo >z; until [ source -nt z ]; do touch source; done';
    expect((await app.run(['exec', 'sh', '-c', script])).stdout).toBe('1500000000.250\n');
    app.write('built', '');
    if (workspace === 'review') await app.run('changes apply');
    const [a, same, z, source, built] = ['a', 'same', 'z', 'source', 'built'].map(
      (name) => statSync(app.path(name)).mtimeMs,
    );
    expect([a, same, source > z, z > built]).toEqual([1e12, 1_500_000_000_250, true, workspace === 'review']);
  },
);
