import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { PLACES, project } from '../support/project';

const ARGUMENTS = ['two words', '--help', '$(touch ran)', "it's", ':::', 'A=1'];
const SHOW = 'node -p "JSON.stringify(process.argv.slice(1))" --';

/** Each program's files, which have a task `show`, and how to ask the program for the names of their tasks. */
const PROGRAMS = {
  just: {
    files: {
      justfile: `set positional-arguments\nimport 'more.just'\nmod db\ntext := '''\nnot: this\n'''
        \n# Shows\n@show *words:\n  ${SHOW} "$@"\n[private]\nhidden:\n_helper:\nserve at="a:b": _helper\n`,
      'more.just': 'imported:\n',
      'db/mod.just': 'up:\n',
    },
    list: 'just --summary',
    namesIn: (output) => output.trim().split(' '),
  },
  task: {
    files: {
      'Taskfile.yml': `version: '3'\nincludes: { docs: ./.docs }
tasks:\n  show: ${SHOW} {{.CLI_ARGS}}\n  hidden: { internal: true, cmds: [echo] }\n  db:up: [echo]\n`,
      '.docs/Taskfile.yml': "version: '3'\ntasks: { serve: echo }\n",
    },
    list: 'task --list-all --json',
    namesIn: (output) => JSON.parse(output).tasks.map(({ name }) => name),
  },
  mise: {
    files: { 'mise.toml': `[tasks]\nshow = '${SHOW}'\nhidden = { run = "true", hide = true }\n"db:up" = ["true"]\n` },
    list: 'mise tasks ls --json',
    namesIn: (output) => JSON.parse(output).map(({ name }) => name),
  },
};

let prefix;
beforeAll(() => {
  prefix = mkdtempSync(join(tmpdir(), 'runner-test-'));
  execFileSync('micromamba', [
    'create',
    '-qy',
    '-p',
    `${prefix}/tools`,
    '-c',
    'conda-forge',
    'just',
    'go-task',
    'mise',
  ]);
}, 300_000);
afterAll(() => rmSync(prefix, { recursive: true, force: true }));

const onHost = () => ({
  env: { PATH: `${process.env.PATH}:${prefix}/tools/bin`, MISE_OFFLINE: '1', MISE_TRUSTED_CONFIG_PATHS: '/' },
});

describe.each(Object.entries(PROGRAMS))('%s', (_, { files, list, namesIn }) => {
  test('names the same tasks as runner does', async () => {
    const app = project(files);
    const { detected } = await app.json('list --json');
    // The folder of a module is a project too, and lends its tasks.
    const names = detected.filter(({ dir }) => !dir).map(({ name }) => name);
    expect(names).toEqual(namesIn((await app.shell(list, onHost())).stdout).sort());
  });

  test.each(PLACES)(
    "gets the user's arguments as they were typed, beside the project's toolchain: %s",
    async (place) => {
      const app = project({ ...files, 'package.json': '{}' });
      const flags = place === '--host' ? [place] : [place, '--network', 'none'];
      const { stdout, stderr } = await app.run(['run', 'show', ...flags, '--', ...ARGUMENTS], onHost());
      expect(stdout, stderr).toBe(`${JSON.stringify(ARGUMENTS)}\n`);
    },
  );
});

test("mise uses the image's tools, and tries to download none", async () => {
  const app = project({ 'mise.toml': 'tools.node = "24"\nenv.A = "set"\ntasks.a = "echo $A; node -v"' });
  const { stdout, stderr } = await app.run('run a --sandbox --network none');
  expect(stdout, stderr).toMatch(/^set\nv24\./);
  expect(stderr).not.toMatch(/mise (WARN|ERROR)/);
});
