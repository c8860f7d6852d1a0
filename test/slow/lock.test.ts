import { randomUUID } from 'node:crypto';
import { execFileSync } from 'node:child_process';
import { parse } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { docker, removeImage } from '../support/engine';
import { BUILDS } from '../support/phases';
import { minimal, project } from '../support/project';

const task = (packages, id) =>
  `defaults = { packages = ${JSON.stringify(packages)}, setup = ["true ${id}"] }\ntasks.t.exec = "dpkg-query -W"`;

async function removeImages(app) {
  const { Id, RepoTags } = await docker.getImage((await app.json('explain t --json')).container.Image).inspect();
  await removeImage(Id);
  return RepoTags;
}

test('a locked image is rebuilt at the same versions; --locked names what has changed since', async () => {
  const id = randomUUID();
  const app = minimal(task(['jq'], id));
  expect((await app.run('run t --locked')).stderr).toContain('there is no runner.lock');
  expect((await app.run('lock')).status).toBe(0);
  const text = app.read('runner.lock');
  const { version, environment } = parse(text);
  expect([version, environment.length, environment[0].installed['apt:jq']]).toEqual([
    2,
    1,
    expect.stringMatching(/^1\./),
  ]);
  const before = await app.run('run t --locked');
  expect([before.status, before.stderr]).toEqual([0, '']);

  await removeImages(app);
  expect(await app.run('run t --locked')).toMatchObject({
    stdout: before.stdout,
    stderr: expect.stringMatching(BUILDS),
  });
  await app.run('lock');
  expect(app.read('runner.lock')).toBe(text);

  app.write('runner.lock', text.replace('"apt:jq" =', '"apt:jq-extra" = "1"\n"apt:jq" ='));
  expect((await app.run('run t --locked')).stderr).toContain('apt:jq-extra: locked at 1, not installed');

  app.write('runner.lock', text.replace(/"apt:libjq1" = .*/, '"apt:libjq1" = "0.9-1"'));
  const lost = await app.run('run t');
  expect([lost.status, lost.stderr]).toEqual([
    125,
    expect.stringMatching(/asks for libjq1 0\.9-1, which its source no longer has[^]*snapshot = "\d{8}T\d{6}Z"/),
  ]);

  app.write('runner.lock', text);
  await removeImages(app);
  app.write('minimal.toml', task(['jq', 'less'], id));
  const stale = await app.run('run t --locked');
  expect([stale.status, stale.stderr]).toEqual([125, expect.stringContaining('out of date:\n  less is not locked\n')]);
});

test('a lock keeps its detection until it is updated', async () => {
  const app = project({ Makefile: 'all:\n', 'runner.lock': 'version = 2\nenvironment = []\n' });
  const locked = async (line) => {
    expect(await app.run(line)).toMatchObject({ status: 0 });
    const { status } = await app.run('exec --locked ps');
    return [parse(app.read('runner.lock')).detection, status];
  };
  expect(await locked('lock')).toEqual([undefined, 127]);
  expect(await locked('lock --update')).toEqual([2, 0]);
  expect(await locked('lock')).toEqual([2, 0]);
});

test.each([
  ['version = 3', 'a newer runner wrote'],
  ['version = 2\ndetection = 99', 'a newer runner wrote'],
  ['<<<<<<< HEAD', 'cannot read runner.lock'],
])('a lock file that holds %j is reported', async (text, message) => {
  const { status, stderr } = await minimal('tasks.t.exec = "true"', { 'runner.lock': text }).run('run t');
  expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
});

test('an exported context is built by the engine as it is, and the result is not marked as ours', async () => {
  const app = minimal(`tasks.t = { exec = "true", setup = ["echo \\"it's $((1+1))\\" > /note"] }`);
  expect((await app.run('image export t -o out')).stdout).toBe('docker build out\n');
  expect((await app.run('image export t -o out')).status).toBe(1);
  const name = `exported-${randomUUID()}`;
  const archive = `${app.outside}/context.tar`;
  execFileSync('tar', ['-cf', archive, '-C', app.path('out'), '.']);
  for await (const chunk of await docker.buildImage(archive, { t: name }))
    expect(String(chunk)).not.toContain('errorDetail');
  onTestFinished(() => removeImage(name));
  expect((await app.run(`exec --image ${name} cat /note`)).stdout).toBe("it's 2\n");
  expect((await docker.getImage(name).inspect()).Config.Labels?.['dev.runner']).not.toBe('image');
});
