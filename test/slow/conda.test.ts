import { parse } from 'smol-toml';
import { expect, onTestFinished, test } from 'vitest';
import { removeTaskImage, startChannel } from '../support/conda-channel';
import { docker } from '../support/engine';
import { BUILDS } from '../support/phases';
import { minimal } from '../support/project';

const [HERE, THERE] = process.arch === 'x64' ? ['amd64', 'arm64'] : ['arm64', 'amd64'];
const SUBDIRS = { amd64: 'linux-64', arm64: 'linux-aarch64' };

const taskFile = (channel, packages, script = 'tool') =>
  `defaults.setup = ["${channel.setup}"]\ndefaults.packages = ${JSON.stringify(packages)}\ntasks.t.bash = '${script}'`;

test('zellij runs, and the `clear` that it brings does not hide the one from Debian', async () => {
  const app = minimal('tasks.t = { packages = ["zellij"], bash = "zellij --version; command -v clear" }');
  expect(await app.run('run t')).toMatchObject({ stdout: expect.stringMatching(/^zellij \d.*\n\/usr\/bin\/clear\n$/) });
});

test("a package comes from the user's mirror, with its activation and only its own programs, and the login stays out", async () => {
  const channel = await startChannel();
  channel.publish({
    name: 'library',
    programs: { helper: 'echo from the library', ls: 'echo hidden' },
    files: {
      'etc/conda/activate.d/library.sh': `export FROM_SCRIPT="it's \\$(id) in $CONDA_PREFIX" CHOSEN=recorded`,
      'etc/conda/env_vars.d/library.json': '{"FROM_JSON": "two"}',
    },
  });
  channel.publish({
    name: 'tool',
    depends: ['library'],
    programs: { tool: 'echo "$FROM_SCRIPT|$FROM_JSON|$CHOSEN"; helper; ls -d /' },
  });
  const script = `tool; command -v helper micromamba; grep -rlsF -e ${channel.password} -e ${channel.host} /opt /usr/local /etc /tmp/[!r]*; ls /usr/local/lib/runner`;
  const app = minimal(taskFile(channel, ['mine'], script), {
    ...channel.settings,
    'runner.toml': 'packages.mine.conda = ["tool@1"]',
  });
  onTestFinished(() => removeTaskImage(app));

  expect((await app.run('run t -e CHOSEN=mine')).stdout).toBe(
    "it's $(id) in /opt/conda-forge/shared|two|mine\nfrom the library\n/\ninstall.sh\n",
  );
  const history = await docker.getImage((await app.json('explain t --json')).container.Image).history();
  expect(JSON.stringify(history)).not.toMatch(new RegExp(`${channel.password}|${channel.host}`));
});

test('one machine locks both architectures, builds keep to the lock, and a file that differs from it is refused', async () => {
  const channel = await startChannel();
  const release = (version) => {
    channel.publish({ name: 'library', version, programs: { helper: `echo library ${version}` } });
    channel.publish({
      name: 'tool',
      version,
      depends: ['library'],
      programs: { tool: `echo tool ${version}; helper` },
    });
  };
  release('1.0');
  const app = minimal(taskFile(channel, ['conda:tool']), channel.settings);
  onTestFinished(() => removeTaskImage(app));
  const locked = () => parse(app.read('runner.lock')).environment[0].conda;
  const listsOf = (architecture, ...releases) => ({
    [architecture]: { shared: channel.listOf(SUBDIRS[architecture], ...releases) },
  });

  expect(await app.run('lock')).toMatchObject({ status: 0, stderr: expect.not.stringContaining('warning') });
  const text = app.read('runner.lock');
  expect(locked()).toEqual({
    ...listsOf(HERE, 'library-1.0', 'tool-1.0'),
    ...listsOf(THERE, 'library-1.0', 'tool-1.0'),
  });
  expect(text).toMatch(/^version = 2$/m);
  expect(text).not.toMatch(/127\.0\.0\.1|https?:/);

  release('2.0');
  await removeTaskImage(app);
  expect(await app.run('run t --locked')).toMatchObject({
    stdout: 'tool 1.0\nlibrary 1.0\n',
    stderr: expect.stringMatching(BUILDS),
  });
  await removeTaskImage(app);

  const [hash] = Object.values(channel.listOf(SUBDIRS[HERE], 'tool-1.0'));
  app.write('runner.lock', text.replace(hash, '0'.repeat(64)));
  expect(await app.run('run t')).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/error: tool-1\.0-\S+ does not have the sha256 that runner\.lock gives\nRestore/),
  });
  app.write('runner.lock', text.replace(hash, hash.slice(1)));
  expect(await app.run('run t')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/cannot read runner\.lock: .*tool-1\.0/),
  });

  app.write('runner.lock', text);
  channel.publish({ name: 'extra', programs: { extra: 'true' }, subdirs: [SUBDIRS[HERE]] });
  app.write('minimal.toml', taskFile(channel, ['conda:tool', 'conda:extra']));
  expect(await app.run('lock')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(
      new RegExp(`warning: runner.lock covers .* on ${HERE} only: .*\`extra\` in conda-forge for ${THERE}`),
    ),
  });
  expect(locked()).toEqual(listsOf(HERE, 'library-1.0', 'tool-1.0', 'extra-1.0'));
});

test.each([
  ['conda:tool@1.2.4', /no version 1\.2\.4 of tool for \w+\n.*minimal\.toml:2:22[^]*The nearest are 1\.2\.3, 1\.10\./],
  ['conda:absent', /no package named `absent` in conda-forge for \w+\n.*minimal\.toml:2:22/],
  ['conda:unhashed', /index has no valid sha256 for linux-\w+\/unhashed-1\.0/],
])('%s is an error that says why', async (name, message) => {
  const channel = await startChannel();
  for (const version of ['1.2.3', '1.10']) channel.publish({ name: 'tool', version });
  channel.publish({ name: 'unhashed', sha256: 'abc' });
  const app = minimal(taskFile(channel, [name]), channel.settings);
  expect(await app.run('run t')).toMatchObject({ status: 125, stderr: expect.stringMatching(message) });
});

test('a mirror that refuses the login, and a broken .condarc, are named without the login', async () => {
  const channel = await startChannel();
  const settings = channel.settings['~/.condarc'];
  const app = minimal(taskFile(channel, ['conda:tool']), { '~/.condarc': settings.replace('user:', 'other:') });
  const refused = await app.run('run t');
  expect(refused.stderr).toMatch(/error: cannot read conda-forge's index:[^]*401[^]*\.condarc/);
  app.write('~/.condarc', settings.replace('channel_alias: ', 'channel_alias: ['));
  const broken = await app.run('run t');
  expect(broken.stderr).toContain(`error: cannot read ${app.path('~/.condarc')}: `);
  expect(refused.stderr + broken.stderr).not.toContain(channel.password);
});

test('with no micromamba to be had, the error says what was tried and what to do', async () => {
  const app = minimal('tasks.t = { packages = ["conda:never-asked-for"], exec = "true" }', {
    '~/bin/micromamba': '#!/bin/sh',
  });
  const { status, stderr } = await app.run('run t', { env: { PATH: app.path('~/bin') } });
  expect([status, stderr]).toEqual([
    125,
    expect.stringMatching(
      /need micromamba.*\n.*bin\/micromamba is not a program for Linux.*\n.*cannot pull 127\.0\.0\.1:9[^]*Put micromamba 2\.8\.1 or later/,
    ),
  ]);
});

test("one of minimal's names with no source is refused before any build, by `validate` too, and the remedy works", async () => {
  const app = minimal('tasks.t = { packages = ["biff"], exec = "echo ran" }');
  const [validated, run] = [await app.run('validate'), await app.run('run t')];
  expect([validated.status, validated.stdout]).toEqual([
    1,
    expect.stringMatching(/`biff` is one of minimal's.*\n.*minimal\.toml:1:25/),
  ]);
  expect([run.status, run.stderr]).toEqual([125, expect.not.stringMatching(BUILDS)]);
  app.write('runner.toml', /\[packages\..*/.exec(run.stderr)[0]);
  expect(await app.run('run t')).toMatchObject({ status: 0, stdout: 'ran\n' });
});
