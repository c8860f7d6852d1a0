import { readdirSync, statSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { minimal, PLACES, project } from '../support/project';

describe.each(PLACES)('minimal.toml with %s', (place) => {
  test('exec takes a string or a list, and finds programs on PATH or by relative path', async () => {
    const app = minimal(
      `tasks.string.exec = "printf '<%s>' one 'two words' $HOME *"
       tasks.list.exec = ["tools/show", "one", "two words"]`,
      { 'tools/show': '#!/bin/sh\nprintf "[%s]" "$@"' },
    );
    expect((await app.run(`run string ${place}`)).stdout).toBe('<one><two words><$HOME><*>');
    expect((await app.run(`run list ${place} -- --help`)).stdout).toBe('[one][two words][--help]');
  });

  test('bash runs a script in the project root', async () => {
    const app = minimal(`tasks.write.bash = "[[ -n $BASH ]] && echo \\"hello\\" > hello.txt"`, { 'sub/file': '' });
    expect(await app.run(`run write ${place}`, { cwd: 'sub' })).toMatchObject({ status: 0, stdout: '', stderr: '' });
    expect(app.read('hello.txt')).toBe('hello\n');
  });

  test('args and env_vars can be inline tables over several lines', async () => {
    const app = minimal(`
      [tasks.greet]
      args = {
          name = "string",
          greeting = "string",
      }
      env_vars = {
        CC = "gcc",
        "odd.name" = "$literal",
      }
      exec = "awk 'BEGIN { print ARGV[1], ARGV[2], ENVIRON[\\"CC\\"], ENVIRON[\\"odd.name\\"] }' %{greeting} %{name}"`);
    const { stdout } = await app.run(`run greet --name Ada ${place} --greeting=Hello`);
    expect(stdout).toBe('Hello Ada gcc $literal\n');
  });

  test('a variable is inherited on request, and an unset one is named', async () => {
    const app = minimal(`[tasks.show]\nenv_vars.TOKEN = { inherit = true }\nexec = "printenv TOKEN"`);
    expect((await app.run(`run show ${place}`, { env: { TOKEN: 'a "b"\nc' } })).stdout).toBe('a "b"\nc\n');
    const unset = await app.run(`run show ${place}`);
    expect(unset.status).toBe(place === '--host' ? 2 : 125);
    expect(unset.stderr).toMatch(/TOKEN is inherited, but it is not set[^]*minimal\.toml:2/);
  });

  test('inherit_cwd changes the directory, and the whole project stays in sight', async () => {
    const app = minimal(`[tasks.here]\ninherit_cwd = true\nbash = "pwd; cat ../top"`, { top: 'top', 'sub/file': '' });
    expect((await app.run(`run here ${place}`, { cwd: 'sub' })).stdout).toBe(`${app.path('sub')}\ntop`);
  });

  test('a hostile value is printed as typed, whichever quotes surround it', async () => {
    const value = `"; touch x; $(id) *`;
    const app = minimal(`
      [tasks.bash]
      args.name = "string"
      bash = '''echo %{name}; echo "%{name}"; echo '%{name}' '''
      [tasks.exec]
      args.name = "string"
      exec = '''echo %{name} "%{name}" '%{name}' '''`);
    expect((await app.run(['run', 'bash', place, '--name', value])).stdout).toBe(`${value}\n`.repeat(3));
    expect((await app.run(['run', 'exec', place, '--name', value])).stdout).toBe(`${value} ${value} ${value}\n`);
    expect(readdirSync(app.root)).toEqual(['minimal.toml']);
  });

  test('interactive needs a terminal, and gets one', async () => {
    const app = minimal(`[tasks.tui]\ninteractive = true\nbash = "test -t 0 && test -t 1 && echo on a terminal"`);
    const piped = await app.run(`run tui ${place}`);
    expect(piped).toMatchObject({ status: 2, stdout: '' });
    expect(piped.stderr).toContain('needs a terminal');
    expect((await app.terminal(`run tui ${place}`).ended).screen).toContain('on a terminal');
  });
});

describe('arguments', () => {
  const deploy = `
    [tasks.deploy]
    description = "Ship it"
    args.stage = ["dev", "prod"]
    args.count = { type = "number", default = "1", help = "How many." }
    args.force = { type = "boolean", default = "false" }
    args.host = { type = "Array string", default = "[]" }
    exec = "printf <%s> %{stage} %{count} %{force} %{host}"`;

  test('missing ones are listed, with a usage line', async () => {
    const app = minimal(`[tasks.greeter]\nargs = { name = "string", greeting = "string" }\nexec = "echo %{greeting}"`);
    expect(await app.run('run greeter')).toMatchObject({
      status: 2,
      stderr: [
        'error: the following required arguments were not provided:',
        '  --name <name>',
        '  --greeting <greeting>',
        '',
        'Usage: runner run greeter --name <name> --greeting <greeting>\n',
      ].join('\n'),
    });
  });

  test("defaults, enums, booleans and arrays bind, and win over runner's flags after the name", async () => {
    const app = minimal(deploy);
    expect((await app.run('run --host deploy --stage dev')).stdout).toBe('<dev><1><false>');
    const full = await app.run([
      'run',
      '--host',
      'deploy',
      '--force',
      '--stage',
      'prod',
      '--host',
      'a b',
      '--host',
      'c',
    ]);
    expect(full.stdout).toBe('<prod><1><true><a b><c>');
  });

  test.each([
    ['--stage test', 'expected one of dev, prod'],
    ['--stage dev --count many', 'expected a number'],
    ['--stage dev --force maybe', 'expected true or false'],
    ['--stage dev --stage prod', 'only be given once'],
    ['--stage dev --cont 2', 'Did you mean `--count`?'],
  ])('%s is refused', async (args, message) => {
    const { status, stderr } = await minimal(deploy).run(`run deploy ${args}`);
    expect([status, stderr]).toEqual([2, expect.stringContaining(message)]);
  });

  test('--help shows them', async () => {
    const { stdout } = await minimal(deploy).run('run deploy --help');
    expect(stdout).toMatch(
      /Ship it[^]*--stage <dev\|prod> +\(required\)[^]*--count <number> +How many\. \(default: "1"\)/,
    );
  });
});

describe('the file', () => {
  test('can live in .minimal/, and sections that runner has no use for load quietly', async () => {
    const app = project({
      '.minimal/minimal.toml': `upstream.branch = "main"\nsession.packages = ["vim"]\noutputs.app.type = "oci-image"
        stdlib.minimum_version = "1"\ntasks.hi.echo = "hi there"`,
    });
    expect(await app.run('run hi', { cwd: '.minimal' })).toMatchObject({ status: 0, stdout: 'hi there\n', stderr: '' });
  });

  test('an unknown key is a warning with a suggestion', async () => {
    const { status, stderr } = await minimal(`[tasks.hi]\necho = "hi"\npakages = ["git"]`).run('run hi');
    expect(status).toBe(0);
    expect(stderr).toMatch(/warning: unknown key `tasks.hi.pakages`[^]*minimal\.toml:3:1[^]*Did you mean `packages`/);
  });

  test('a syntax error shows its line', async () => {
    const { status, stderr } = await minimal(`[tasks.hi]\necho = hi there\n`).run('list');
    expect(status).toBe(2);
    expect(stderr).toMatch(/minimal\.toml:2:8\n2 \| echo = hi there/);
  });

  test('a profile applies by name or by default, and "" turns it off', async () => {
    const app = minimal(`
      defaults.profile = "dev"
      profiles.dev.env_vars = { A = "dev", B = "dev" }
      profiles.ci.env_vars = { A = "ci" }
      tasks.usual = { bash = "echo $A,$B", env_vars.B = "task" }
      tasks.named = { bash = "echo $A,$B", profile = "ci" }
      tasks.none = { bash = "echo $A,$B", profile = "" }`);
    const results = await Promise.all(['usual', 'named', 'none'].map((task) => app.run(`run ${task}`)));
    expect(results.map(({ stdout }) => stdout)).toEqual(['dev,task\n', 'ci,\n', ',\n']);
  });
});

describe('patches', () => {
  test('missing paths are created, and changes reach the host', async () => {
    const app = minimal(`
      [tasks.agent]
      patches.dir."~/.agent" = "read-write"
      patches.file."~/.agent.json" = "read-write"
      bash = "wc -c < ~/.agent.json; echo {} > ~/.agent.json; echo note > ~/.agent/note"`);
    expect(await app.run('run agent')).toMatchObject({ status: 0, stdout: '0\n' });
    expect([app.read('~/.agent.json'), app.read('~/.agent/note')]).toEqual(['{}\n', 'note\n']);
    expect(statSync(app.path('~/.agent')).uid).toBe(process.getuid());
  });

  test('a read-only one can be read but not written', async () => {
    const app = minimal(
      `[tasks.try]
       patch = { dir."~/notes" = "ro", file."~/key" = "read-only" }
       bash = "cat ~/key ~/notes/a; echo x > ~/key; touch ~/notes/b"`,
      { '~/key': 'key ', '~/notes/a': 'a' },
    );
    const { stdout, stderr } = await app.run('run try');
    expect(stdout).toBe('key a');
    expect(stderr.match(/Read-only file system/g)).toHaveLength(2);
    expect([app.read('~/key'), app.has('~/notes/b')]).toEqual(['key ', false]);
  });

  test('a relative path starts at the project, wherever runner is started', async () => {
    const app = minimal(`[tasks.t]\nexec = "cat ../data/file"\npatches.dir."../data" = "ro"`, {
      '../data/file': 'found',
      'sub/.keep': '',
    });
    expect((await app.run('run t', { cwd: 'sub' })).stdout).toBe('found');
  });

  test("another user's home is refused", async () => {
    const { status, stderr } = await minimal(`[tasks.t]\nexec = "true"\npatches.dir."~other/x" = "rw"`).run('run t');
    expect(status).toBe(2);
    expect(stderr).toMatch(/must be an absolute path[^]*minimal\.toml:3/);
  });
});

test('a script that nests without end is refused, with the limit and the place', async () => {
  const app = minimal(`[tasks.t]\nargs.a = "string"\nbash = '${'$('.repeat(20_000)}%{a}'`);
  expect(await app.run('run t --a 1')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/more than 500 deep\n.*minimal.toml:3/),
  });
});
