import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CHECKOUT, RUNNER } from '../support/paths';
import { fledge, project } from '../support/project';
import { imageWith } from '../support/servers';

const TASKS = `tasks = { "test:unit" = "echo unit$((1+1))", "two words $(touch hit)" = "echo odd$((1+1))" }\nlanes.checks.steps = ["test:unit"]`;

test('every command has a summary and examples', () => {
  const { commands } = JSON.parse(readFileSync(join(CHECKOUT, 'oclif.manifest.json'), 'utf8'));
  expect(Object.keys(commands)).toContain('doctor');
  expect(Object.values(commands).filter(({ summary, examples }) => !summary || !examples?.length)).toEqual([]);
});

test("-C changes directory, before or after the command's name, but is left to the command of exec", async () => {
  const app = project({ 'sub/fledge.toml': 'tasks.t = "pwd"' });
  const commands = [
    '-C sub run t',
    'run t --chdir=sub',
    'exec -C sub --host pwd',
    'exec --host echo -C sub',
    '-C absent list',
  ];
  const results = await Promise.all(commands.map((command) => app.run(command)));
  expect(results.map(({ stdout, stderr }) => stdout + stderr)).toEqual([
    ...Array(3).fill(`${app.root}/sub\n`),
    '-C sub\n',
    'error: cannot change to absent: it is not a directory\n',
  ]);
});

test('completion knows commands, flags, tasks, their arguments and lanes', async () => {
  const app = fledge(TASKS, { 'minimal.toml': 'tasks.greet = { echo = "hi", args.name = "string" }' });
  const lines = [
    'la',
    'lanes r',
    'lanes run ',
    'run --sandbox te',
    'run greet --n',
    'explain g',
    'watch --lane ',
    'run --image ',
    'completion z',
    'gr',
    '--sandbox te',
    'greet --na',
  ];
  const results = await Promise.all(
    lines.map((line) => app.run(['completion', '--candidates', '--', ...line.split(' ')])),
  );
  expect(results.map(({ stdout }) => stdout.trim().replaceAll('\n', ' '))).toEqual([
    'lanes',
    'run',
    'checks',
    'test:unit',
    '--name --network --no-install --no-services --namespace',
    'greet',
    'checks',
    '',
    'zsh',
    'greet',
    'test:unit',
    '--name --namespace',
  ]);
});

describe('Tab completes a task, whatever its name holds,', () => {
  test.each([
    ['bash', 'source <(runner completion bash)'],
    ['zsh', 'autoload compinit; compinit -u; source <(runner completion zsh)'],
    ['fish', 'runner completion fish | source'],
  ])('in %s', async (shell, setUp) => {
    // The shells are in a sandbox, and the CLI with them.
    imageWith('zsh', 'fish');
    const app = fledge(TASKS, { 'bin/.keep': '', '.zshrc': '' });
    symlinkSync(RUNNER, app.path('bin/runner'));
    symlinkSync(process.execPath, app.path('bin/node'));
    const flags = [
      '-p',
      'zsh',
      '-p',
      'fish',
      '--patch',
      CHECKOUT,
      '--patch',
      process.execPath,
      '-e',
      `ZDOTDIR=${app.root}`,
    ];
    const running = app.terminal(['exec', ...flags, '-e', `PATH=${app.root}/bin:/usr/bin:/bin`, shell]);
    // fish asks the terminal what it is, and waits for an answer.
    running.terminal.onData((text) => text.includes('\x1b[0c') && running.type('\x1b[?6c'));
    await running.waitFor(/sandbox.*[$#%>] /);
    running.type(`${setUp}; echo ready | tr r R\r`);
    await running.waitFor(/Ready/);
    for (const [typed, output] of [
      ['test:u', /unit2/],
      ['tw', /odd2/],
    ]) {
      running.type(`runner run ${typed}\t\r`);
      await running.waitFor(output);
    }
    running.type('exit\r');
    await running.ended;
    expect(app.has('hit')).toBe(false);
  });
});
