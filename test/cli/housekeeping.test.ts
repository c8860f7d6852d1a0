import { tmpdir } from 'node:os';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { minimal } from '../support/project';
import { startSecondEngine } from '../support/second-engine';

// `prune` works on a whole engine, so these tests have one to themselves.
let engine;
beforeAll(async () => void (engine = await startSecondEngine({ shared: tmpdir() })));
afterAll(() => engine?.stop());

const withSetup = (word) =>
  `defaults = { setup = ["echo ${word} > /word"], state_key = "dev" }\ntasks.t.bash = "head -c 50000 /dev/zero > /state/big"`;

test('prune removes the images that a project has moved on from, and nothing else unless told', async () => {
  const { env, docker } = engine;
  const app = minimal('');
  const tags = [];
  for (const word of ['old', 'adopted', 'current']) {
    app.write('minimal.toml', withSetup(word));
    expect((await app.run('run t', { env })).status).toBe(0);
    tags.push((await app.json('explain t --json')).container.Image);
  }
  await docker.getImage(tags[1]).tag({ repo: 'mine' });
  await docker.createVolume({ Name: 'someone-elses' });
  const names = async () =>
    (await docker.listImages())
      .flatMap(({ RepoTags }) => RepoTags)
      .filter((tag) => !/trixie/.test(tag))
      .sort();
  const volumes = async () => (await docker.listVolumes()).Volumes.map(({ Name }) => Name).sort();

  expect((await app.json('image list --json', { env })).images).toContainEqual(
    expect.objectContaining({ name: tags[2], projects: [app.root] }),
  );
  expect((await app.run('prune --dry-run', { env })).stdout).toMatch(
    new RegExp(`^image +\\d.* ${tags[0]}\\nWould free`),
  );
  expect(await names()).toContain(tags[0]);
  await app.run('prune', { env });
  expect([await names(), (await volumes()).length]).toEqual([['mine:latest', tags[1], tags[2]].sort(), 2]);
  await app.run('prune --all --state', { env });
  expect([await names(), await volumes()]).toEqual([['mine:latest', tags[1]], ['someone-elses']]);
});

test('state is listed with its size, and removed by key unless it is in use', async () => {
  const { env } = engine;
  const app = minimal(withSetup('state'));
  await app.run('run t', { env });
  const running = app.start(['exec', '--state-key', 'busy', 'sh', '-c', 'echo ready; cat'], { env });
  await running.waitFor(/ready/);
  expect((await app.json('state list --json', { env })).state).toMatchObject([
    { key: 'busy', in_use: true },
    { key: 'dev', project: app.root, bytes: 50_000, in_use: false },
  ]);
  const status = async (words) => (await app.run(`state remove ${words}`, { env })).status;
  expect([await status('busy'), await status('nope'), await status('dev')]).toEqual([1, 2, 0]);
  expect((await app.run('state list', { env })).stdout).toMatch(/^KEY.*\nbusy.*\n$/);
});
