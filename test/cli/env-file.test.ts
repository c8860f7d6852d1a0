import { expect, test } from 'vitest';
import { RUNNER } from '../support/paths';
import { fledge, PLACES, taskfile } from '../support/project';

const env = { RUNNER_TRUST: undefined };

test.each(PLACES)('with %s, a task gets the variables of its files, and runs again when they change', async (place) => {
  const app = fledge(
    '[tasks.t]\ncmd = "echo $A $B $C"\nenv_file = ["a.env"]\nenv_vars.C = "own"\ninputs = ["*.toml"]',
    {
      'a.env': 'A=a\nB=a\nC=a',
      'sub/b.env': 'B=b\nNODE_OPTIONS=--no-such-option',
    },
  );
  // By its own first lines, as users start it: Node has a flag of this name too.
  const run = async () => (await app.shell(`"${RUNNER}" run t ${place} --env-file b.env`, { cwd: 'sub', env })).stdout;
  expect([await run(), await run()]).toEqual(['a b own\n', '']);
  app.write('a.env', 'A=new');
  expect(await run()).toBe('new b own\n');
});

test('a file outside the project needs approval, and runner never prints its values', async () => {
  const app = taskfile('t {\n  echo $TOKEN\n}\n', {
    'runner.toml': 'defaults = { sandbox = true, env_file = ["~/keys.env"] }',
    '~/keys.env': 'TOKEN=hunter2',
  });
  expect(await app.run('run t', { env })).toMatchObject({
    status: 125,
    stderr: expect.stringContaining(`read the variables in ${app.path('~/keys.env')}`),
  });
  for (const words of ['explain t', 'explain t --json', 'run t --dry-run']) {
    const { status, stdout, stderr } = await app.run(words, { env });
    expect([status, stdout + stderr]).toEqual([0, expect.not.stringContaining('hunter2')]);
  }
  await app.run('trust', { env });
  expect(await app.run('run t', { env })).toMatchObject({
    stdout: 'hunter2\n',
    stderr: expect.not.stringContaining('hunter2'),
  });
});
