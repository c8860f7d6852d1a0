import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { containersOf, docker, networksOf } from '../support/engine';
import { initGit } from '../support/git';
import { CHECKOUT } from '../support/paths';
import { minimal, project } from '../support/project';
import { imageWith, startServer } from '../support/servers';

const leftovers = async ({ root }) => [...(await containersOf(root)), ...(await networksOf(root))];

/** Answers each connection to port 7000 with what a command prints. */
const answering = (command) =>
  `perl -MIO::Socket::INET -e '$s = IO::Socket::INET->new(LocalPort => 7000, Listen => 5); system "touch /tmp/up"; print {$c} qx(${command}) and close $c while $c = $s->accept'`;
const ask = (host) => `timeout 5 cat </dev/tcp/${host}/7000`;

function withService(task, service, taskKeys = '') {
  return minimal(`[tasks.t]\nservices = ["web"]\nbash = """${task}"""\n${taskKeys}`, {
    'runner.toml': `[services.web]\n${service}`,
  });
}
const serving = (command) => `command = """${answering(command)}"""\nready = "test -e /tmp/up"`;

test('the example queries PostgreSQL by name, and two such jobs at once keep their data apart', async () => {
  const app = project();
  cpSync(join(CHECKOUT, 'examples/ci'), app.root, { recursive: true });
  initGit(app);
  const jobs = await Promise.all([app.run('lanes run ci --isolated'), app.run('run test')]);
  for (const { status, stdout, stderr } of jobs)
    expect([status, stdout], stderr).toEqual([0, expect.stringContaining('visits: 1\n')]);
  expect([readdirSync(app.path('dist')), await leftovers(app)]).toEqual([['schema.tar'], []]);
});

test('services go with a failed run, and with a killed one by the next invocation', async () => {
  const app = withService(`${ask('web')}; read -r _; exit 3`, serving('echo hello'));
  expect([await app.run('run t'), await leftovers(app)]).toMatchObject([{ status: 3, stdout: 'hello\n' }, []]);
  const [killed, spared] = [app.start('run t'), app.start('run t')];
  await Promise.all([killed.waitFor(/hello/), spared.waitFor(/hello/)]);
  killed.child.kill('SIGKILL');
  await killed.ended;
  await project().run('exec true');
  expect([(await containersOf(app.root)).length, (await networksOf(app.root)).length]).toEqual([2, 1]);
  spared.child.stdin.end();
  expect([(await spared.ended).status, await leftovers(app)]).toEqual([3, []]);
});

test('under a restricted network, task and service reach each other, and neither other containers nor the host', async () => {
  const listen = `perl -MIO::Socket::INET -e '$s = IO::Socket::INET->new(Listen => 9); syswrite STDOUT, "port " . $s->sockport . "\\n"; 1 while $s->accept'`;
  const servers = await Promise.all(
    ['host', 'bridge'].map((NetworkMode) =>
      startServer(imageWith(), listen, { ready: /port \d+\n/, hostConfig: { NetworkMode } }),
    ),
  );
  onTestFinished(() => Promise.all(servers.map((server) => server.stop())));
  const [onHost, beside] = servers.map((server) => /port (\d+)/.exec(server.log())[1]);
  const app = withService(`${ask('web')}; ./probe`, serving('./probe'));
  // The first address of the subnet is where the engine's machine would be.
  const places = `$(hostname -I | sed 's/[0-9]* *$/1/')/${onHost} ${servers[1].address}/${beside}`;
  app.write(
    'probe',
    `#!/bin/bash\nfor place in ${places}; do timeout 0.5 bash -c "</dev/tcp/$place" 2>/dev/null && echo open || echo shut; done`,
  );
  const results = await Promise.all(
    ['none', 'listed.test', 'default'].map((network) => app.run(`run t --network ${network}`)),
  );
  expect(results.map(({ stdout }) => stdout)).toEqual([
    'shut\n'.repeat(4),
    'shut\n'.repeat(4),
    expect.stringMatching(/^(open\n.*\n){2}$/),
  ]);
});

test("a service has none of its task's grants, and cannot write the project; a task on the host's network finds it too", async () => {
  const app = withService(
    ask('web'),
    serving('touch made 2>&1; printenv TOKEN; cat ../home/private/key 2>&1'),
    `network = "host"\nenv_vars.TOKEN = { inherit = true }\npatches.dir."~/private" = "ro"`,
  );
  app.write('~/private/key', 'key');
  expect((await app.run('run t', { env: { TOKEN: 'secret' } })).stdout).toMatch(
    /^touch: .*Read-only.*\ncat: .*No such file.*\n$/,
  );
});

test('an image runs as it was built when there is no command', async () => {
  const config = { Image: imageWith(), Cmd: ['true'] };
  const container = await docker.createContainer(config);
  const tag = `runner-test-service:${process.pid}`;
  const changes = [
    'WORKDIR /srv',
    'ENTRYPOINT ["setpriv", "--reuid=33"]',
    `CMD ${JSON.stringify(['sh', '-c', answering('id -u; pwd; printenv GREETING')])}`,
  ];
  await container.commit({ repo: 'runner-test-service', tag: process.pid, changes: changes.join('\n') });
  await container.remove();
  onTestFinished(() => docker.getImage(tag).remove({ force: true }));
  const app = withService(ask('web'), `image = "${tag}"\nenv_vars.GREETING = "hi"\nready = "test -e /tmp/up"`);
  expect(await app.run('run t')).toMatchObject({ status: 0, stdout: '33\n/srv\nhi\n' });
});

test('a service that fails, or is never ready, shows its last lines, and the task does not run', async () => {
  const failing = withService(
    'touch ran',
    `command = "seq 30; echo $TOKEN >&2; exit 4"\nready = "false"\nenv_vars.TOKEN = { inherit = true }`,
  );
  const slow = withService(
    'touch ran',
    `command = "echo warming; sleep 300"\nready = "echo not yet; false"\nready_timeout = 2`,
  );
  const [failed, late] = await Promise.all(
    [failing, slow].map((app) => app.run('run t', { env: { TOKEN: 'secret' } })),
  );
  expect(failed).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/`web` exited with status 4; its last lines:\n(.*\n){20}.*runner\.toml/),
  });
  expect([failed.stderr.includes('***'), failed.stderr.includes('secret')]).toEqual([true, false]);
  expect(late).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/not ready after 2s; its last lines:\n {2}warming\n[^]*not yet/),
  });
  expect([failing.has('ran'), slow.has('ran'), await leftovers(failing), await leftovers(slow)]).toEqual([
    false,
    false,
    [],
    [],
  ]);
});

test('a service that dies under its task is reported', async () => {
  const app = withService(`${ask('web')}; cat`, serving('echo boom >&2; kill \\\\$PPID'));
  const running = app.start('run t');
  await running.waitFor(/`web` exited with status 143; its last lines:\n.*boom/);
  running.child.stdin.end();
  expect((await running.ended).status).toBe(0);
});

test('services need a sandbox, a definition, and approval for what they inherit', async () => {
  const app = withService('true', 'command = "true"\nenv_vars.TOKEN = { inherit = true }');
  const env = { TOKEN: 'secret' };
  expect((await app.run('run t --host', { env })).stderr).toContain('services cannot be reached');
  expect((await app.run('run t', { env: { ...env, RUNNER_TRUST: undefined } })).stderr).toContain(
    'read your variable TOKEN',
  );
  app.write('runner.toml', 'services.webb.command = "true"');
  expect((await app.run('validate')).stdout).toContain('Did you mean `webb`?');
});
