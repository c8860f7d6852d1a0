import { expect, test } from 'vitest';
import { fledge, taskfile } from '../support/project';

test("a taskfile sees the container's variables and directories, never the host's", async () => {
  const app = taskfile(
    'COPY = $SECRET\nt {\n echo [$SECRET$$SECRET$COPY] $IS_SANDBOX\n cd /only-in-the-image\n pwd\n}',
    {
      'runner.toml': 'tasks.t = { sandbox = true, setup = ["mkdir /only-in-the-image"] }',
    },
  );
  const { stdout, stderr } = await app.run('run t', { env: { SECRET: 's3cret' } });
  expect(stdout).toBe('[] 1\n/only-in-the-image\n');
  expect(stderr + (await app.run('run t -n', { env: { SECRET: 's3cret' } })).stdout).not.toContain('s3cret');
});

test('an inherited value reaches the command, but not its echo or a dry run', async () => {
  const app = taskfile('t {\n echo $TOKEN\n}');
  const options = { env: { TOKEN: 's3cret' } };
  expect(await app.run('run t --sandbox -e TOKEN', options)).toMatchObject({
    stdout: 's3cret\n',
    stderr: '  $ echo ***\n',
  });
  expect((await app.run('run t --sandbox -e TOKEN -n', options)).stdout).toBe('  $ echo ***\n');
  app.write('Taskfile.tsk', 't {\n cd /$TOKEN\n}');
  expect((await app.run('run t --sandbox -e TOKEN', options)).stderr).toContain('no directory /***');
});

test("a lane's steps share a container for each environment, and host steps stay outside", async () => {
  const app = fledge(`[tasks]
    write = { sandbox = true, cmd = "echo shared > /tmp/note" }
    read = { sandbox = true, cmd = "cat /tmp/note", env.ANY = "value" }
    other = { sandbox = true, cmd = "cat /tmp/note 2>/dev/null || echo apart", state_key = "other" }
    host = "echo host$IS_SANDBOX"
    [lanes.ci]
    steps = ["write", "host", "read", "other"]`);
  expect((await app.run('lanes run ci')).stdout).toBe('host\nshared\napart\n');
});

test('a dir outside the project works on the host, and in a sandbox needs a patch', async () => {
  const app = fledge(`tasks.t = { cmd = "cat file", dir = "../sibling" }`, { '../sibling/file': 'found' });
  expect((await app.run('run t')).stdout).toBe('found');
  const refused = await app.run('run t --sandbox');
  expect([refused.status, refused.stderr]).toEqual([125, expect.stringMatching(/outside the project[^]*--patch/)]);
  expect((await app.run('run t --patch ../sibling')).stdout).toBe('found');
});

test('a sandbox that cannot start ends a lane with 125, whatever its retries', async () => {
  const app = fledge(`lanes.ci = { fail_fast = false, steps = [{ run = "touch ran", retries = 2 }] }`);
  const { status, stderr } = await app.run('lanes run ci --sandbox', {
    env: { DOCKER_HOST: `unix://${app.outside}/none` },
  });
  expect([status, app.has('ran'), stderr.includes('Retry')]).toEqual([125, false, false]);
});

test.each(['--host', '--sandbox'])('with %s, Ctrl-C ends a lane even if the step returns 0', async (place) => {
  const step = "trap 'exit 0' INT; echo ready$((1+1)); while :; do sleep 0.1; done";
  const app = fledge(
    `lanes.ci = { fail_fast = false, steps = [{ run = "${step}", timeout = 99, retries = 1 }, { run = "touch ran" }] }`,
  );
  const running = app.terminal(`lanes run ci ${place}`);
  await running.waitFor(/ready2/);
  running.type('\x03');
  expect([(await running.ended).status, app.has('ran')]).toEqual([130, false]);
});
