import { mkdirSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { initGit } from '../support/git';
import { fledge, project } from '../support/project';

const PERSONAL = '~/.config/runner/config.toml';
const SANDBOXED = '[defaults]\nsandbox = true\n';
const UNTRUSTED = { env: { RUNNER_TRUST: undefined } };
const WHERE = 'echo place=${IS_SANDBOX:-host}';
const placesIn = ({ stdout, stderr }) => (stdout + stderr).match(/(?<=^.*place=)(1|host)$/gm);

test('with `sandbox = true`, nothing of a project runs on the host without --host or an approval', async () => {
  const app = project({
    [PERSONAL]: `${SANDBOXED}hide = [".env.live"]`,
    '.env.live': 'secret',
    VERSION: '1.0.0',
    'fledge.toml': `[tasks]
      dep = '${WHERE}; cat .env.live; true'
      main = { cmd = '${WHERE}', deps = ["dep"] }
      escapes = { cmd = '${WHERE}', sandbox = false }
      after = { cmd = "true", deps = ["escapes"] }
      [lanes.good]
      steps = ["dep", { run = '${WHERE}' }]
      [lanes.bad]
      steps = ["escapes"]`,
    'Taskfile.tsk': `substituted {\n  export FOUND=$(${WHERE})\n  printenv FOUND\n}\n`,
  });
  initGit(app);
  const main = await app.run('run main', UNTRUSTED);
  expect([placesIn(main), main.stdout.includes('secret')]).toEqual([['1', '1'], false]);
  expect(placesIn(await app.run('run substituted', UNTRUSTED))).toEqual(['1']);
  const released = await app.run('release 1.0.1 --pre-lane good --no-bump --allow-dirty', UNTRUSTED);
  expect(placesIn(released)).toEqual(['1', '1']);

  const refused = ['run after', 'lanes run bad', 'release 1.0.2 --pre-lane bad --no-bump --allow-dirty'];
  for (const command of refused) {
    const result = await app.run(command, UNTRUSTED);
    expect([result.status, placesIn(result)]).toEqual([125, null]);
    expect(result.stderr).toContain('run "escapes" on the host');
  }
  const watching = app.start('watch main', UNTRUSTED);
  expect((await watching.waitFor(/place=(1|host)\n/))[1]).toBe('1');
  watching.child.kill('SIGINT');
  await watching.ended;

  expect(placesIn(await app.run('run main --host', UNTRUSTED))).toEqual(['host', 'host']);
  await app.run('trust', UNTRUSTED);
  expect(placesIn(await app.run('run escapes', UNTRUSTED))).toEqual(['host']);
});

test('additions reach neither the lock file nor an isolated run, and a restriction counts in the cache', async () => {
  const app = fledge(
    '[tasks.t]\ncmd = "(echo x$MINE; ls ~/notes; cat seen) >out 2>&1; true"\ninputs = ["seen"]\noutputs = ["out"]',
    { seen: 'seen\n', '.gitignore': 'out\nrunner.lock', '~/notes/one': '' },
  );
  initGit(app);
  const lockOf = async () => (await app.json('lock --update --json')).environments.map(({ recipe }) => recipe);
  const outputOf = async (flags) => (await app.run(`run t ${flags}`, UNTRUSTED)).status === 0 && app.read('out');
  const [lock, output] = [await lockOf(), await outputOf('--isolated')];

  const additions = `${SANDBOXED}env_vars.MINE = "mine"\npatches.dir."~/notes" = "ro"\n`;
  app.write(PERSONAL, `${additions}packages = ["no-such-package"]\n[shell]\nprogram = "fish"`);
  expect([await lockOf(), await outputOf('--isolated --force')]).toEqual([lock, output]);
  app.write(PERSONAL, additions);
  expect(await outputOf('--force')).toBe('xmine\none\nseen\n');
  expect(await outputOf('--isolated')).toBe(output);
  app.write(PERSONAL, `${additions}hide = ["seen"]`);
  expect(await outputOf('--isolated')).toMatch(/^x\n(?![^]*^seen$)/m);
});

test("`runner shell` is the user's own, with their dotfiles, and joins a task's sandbox without them", async () => {
  const app = fledge('tasks.wait = "sleep 300"', {
    [PERSONAL]: '[shell]\nprogram = "zsh"\ndotfiles = ["~/.zshrc"]',
    '~/.zshrc': `PROMPT='mine> '\nalias greet='echo hello from $ZSH_NAME at $SHELL'\n`,
  });
  const shell = app.terminal('shell', UNTRUSTED);
  await shell.waitFor(/mine> /);
  shell.type('greet; echo x >>~/.zshrc; exit 7\r');
  await shell.waitFor(/hello from zsh at \S*\/zsh[^]*read-only/i);
  expect((await shell.ended).status).toBe(7);

  await app.run('run wait --detach');
  const joined = await app.run('shell --name wait', { input: 'ls ~/.zshrc; exit 3' });
  await app.run('stop wait');
  expect(joined).toMatchObject({ status: 3, stderr: expect.stringMatching(/zsh, is not installed[^]*No such file/) });
});

test.each([
  ['a patch', (app) => app.write(PERSONAL, SANDBOXED), ['--patch', '~/.config:rw'], '~/.config/runner/config.toml'],
  [
    'a link into the project',
    (app) => {
      app.write('mine.toml', SANDBOXED);
      mkdirSync(app.path('~/.config/runner'), { recursive: true });
      symlinkSync(app.path('mine.toml'), app.path(PERSONAL));
    },
    [],
    'mine.toml',
  ],
])('a change that a sandbox makes to the personal file through %s stops every project', async (_, set, flags, file) => {
  const app = project();
  set(app);
  const other = fledge(`tasks.t = '${WHERE}'`);
  const asSameUser = { env: { ...UNTRUSTED.env, HOME: app.home } };
  expect((await app.run(['exec', ...flags, '--', 'sh', '-c', `: >${file}`])).stderr).toContain('config.toml');
  const result = await other.run('run t', asSameUser);
  expect([result.status, placesIn(result)]).toEqual([125, null]);
  expect(result.stderr).toContain('the change to your settings');
  await other.run('trust', asSameUser);
  expect(placesIn(await other.run('run t', asSameUser))).toEqual(['host']);
});
