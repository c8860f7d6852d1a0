import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { docker, removeImage } from '../support/engine';
import { minimal } from '../support/project';

/** A project whose image no earlier run can have built. */
async function withNewImage(settings = '', runnerToml = '') {
  const app = minimal(
    `[tasks.t]\nsetup = ["echo ${randomUUID()} > /etc/stamp"]\nexec = "cat /etc/stamp"\n${settings}`,
    { 'runner.toml': runnerToml },
  );
  const tag = (await app.json('explain t --json')).container.Image;
  onTestFinished(() => removeImage(tag).catch(Boolean));
  return app;
}

test('a package is installed once: the second run builds nothing and says nothing', async () => {
  const app = minimal(`[tasks.t]\npackages = ["jq"]\nexec = "jq -n 1+1"`);
  expect((await app.run('run t')).stdout).toBe('2\n');
  const since = Date.now() / 1000;
  // A download would fail at this proxy.
  const env = { http_proxy: 'http://127.0.0.1:9', https_proxy: 'http://127.0.0.1:9' };
  expect(await app.run('run t', { env })).toMatchObject({ status: 0, stdout: '2\n', stderr: '' });
  const image = await docker.getImage((await app.json('explain t --json')).container.Image).inspect();
  expect(Date.parse(image.Metadata.LastTagTime) / 1000).toBeLessThan(since);
});

test('a package that does not exist fails with 125, its name and its line', async () => {
  const app = minimal(`[tasks.t]\nexec = "touch ran"\npackages = ["no-such-package-here"]`);
  const { status, stderr } = await app.run('run t');
  expect(status).toBe(125);
  expect(stderr).toMatch(/error: there is no package named `no-such-package-here`\n.*minimal\.toml:3:13/);
  expect(app.has('ran')).toBe(false);
});

/** A setup command that no build has cached, and that prints `said 2`. */
const talks = () => `echo said $((1+1)) # ${randomUUID()}`;

async function withSetup(commands, more = '') {
  const app = minimal(`[tasks.t]\nsetup = ${JSON.stringify(commands)}\nexec = "echo ran"\n${more}`);
  const tag = (await app.json('explain t --json')).container.Image;
  onTestFinished(() => removeImage(tag).catch(Boolean));
  return app;
}

test('on a pipe, each phase is one line on standard error', async () => {
  const app = await withSetup([talks(), 'true'], 'packages = ["jq"]');
  expect(await app.run('run t')).toMatchObject({
    stdout: 'ran\n',
    stderr: expect.stringMatching(/^(….*\n)*✔ packages +jq \(.*s\)\n✔ setup +2 commands \(.*s\)\n$/),
  });
});

test('--verbose shows the log', async () => {
  expect((await (await withSetup([talks()])).run('run t --verbose')).stderr).toMatch(/▶ setup[^]* said 2\n[^]*✔ setup/);
});

test('on a terminal, a phase is a live line, and Ctrl-C leaves no log', async () => {
  const running = (await withSetup([`echo said $((1+1)); sleep 300 # ${randomUUID()}`])).terminal('run t');
  await running.waitFor(/setup .*\(\d+\/\d+, \d+s\) .*said 2/);
  running.type('\x03');
  const { status, screen } = await running.ended;
  expect([status, screen.split('\r\x1b[K').at(-1)]).toEqual([130, expect.stringMatching(/^.*stopped after.*\r?\n$/)]);
});

test('a failed setup command shows its own output only, and nothing runs', async () => {
  const { status, stdout, stderr } = await (await withSetup([talks(), 'echo it $((1+1)) broke; exit 9'])).run('run t');
  expect([status, stdout]).toEqual([125, '']);
  expect(stderr).toMatch(/^✘ setup .*\n {2}> setup echo it.*\n {2}it 2 broke\n[^]*error: /);
});

test("on GitHub Actions the log is a group after the step's own, and gives no commands", async () => {
  const app = await withSetup([`echo ::error::no; ${talks()}`]);
  app.write('fledge.toml', 'lanes.ci.steps = ["t"]');
  const { stderr } = await app.run('lanes run ci', { env: { GITHUB_ACTIONS: 'true' } });
  expect(stderr.match(/^\s*::\w+/gm).map((text) => text.trim())).toEqual([
    '::group',
    '::endgroup',
    '::group',
    '::endgroup',
  ]);
  expect(stderr).toMatch(/::group::Log of setup[^]* said 2\n::endgroup::/);
});

test('on GitLab the log is a collapsed section', async () => {
  const { stderr } = await (await withSetup([talks()])).run('run t', { env: { GITLAB_CI: 'true' } });
  expect(stderr).toMatch(/section_start:\d+:(\w+)\[collapsed=true\][^]* said 2\n.*section_end:\d+:\1/);
});

test('an unknown name gets a suggestion, and the lines that would define it', async () => {
  const { status, stderr } = await minimal('').run('exec -p ghidra true');
  expect([status, stderr]).toEqual([125, expect.stringContaining('[packages.ghidra]\n  apt = [')]);
  expect((await minimal('').run('exec -p Ripgrep true')).stderr).toContain('Did you mean `ripgrep`?');
});

test("Debian's odd command names are mended, versions can be chosen, and a project can define packages", async () => {
  const app = minimal(
    `tasks.t = { packages = ["fd", "jq@1.7", "mytool", "terraform"], bash = "fd --version; mytool" }`,
    {
      'runner.toml': `[packages.terraform]
      [packages.mytool]
      apt = ["jq"]
      setup = ["printf '#!/bin/sh\\necho $WORD' > /usr/local/bin/mytool", "chmod +x /usr/local/bin/mytool"]
      env_vars.WORD = "mine"`,
    },
  );
  expect((await app.run('run t')).stdout).toMatch(/^fdfind \d.*\nmine\n$/);
  expect((await app.run('exec -p jq@0.1 true')).stderr).toMatch(/there is no version 0\.1 of jq\nIts source has 1\./);
});

test('five runs that need one missing image build it once, and outlive a builder that is killed', async () => {
  // The first build waits to be killed: it is the one that is given this proxy setting.
  const app = await withNewImage(
    `packages = ["slow"]`,
    'packages.slow.setup = ["echo in the $((1+1))nd stage; sleep ${no_proxy:-0}"]',
  );
  const builder = app.start('run t --verbose', { env: { no_proxy: '300' } });
  await builder.waitFor(/in the 2nd stage/);
  const others = Array.from({ length: 5 }, () => app.start('run t', { env: { no_proxy: '0' } }));
  await Promise.all(others.map((other) => other.waitFor(/waiting for another run/)));
  builder.child.kill('SIGKILL');
  const results = await Promise.all(others.map(({ ended }) => ended));
  expect(results.map(({ status }) => status)).toEqual([0, 0, 0, 0, 0]);
  expect(results.filter(({ stderr }) => stderr.includes('✔ setup'))).toHaveLength(1);
});
