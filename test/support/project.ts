import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { onTestFinished } from 'vitest';
import { removeLeftovers } from './engine';
import { RUNNER } from './paths';
import { start, startOnTerminal } from './running';

/** What reaching the engine and the package registries takes. Nothing else of the tester's gets in. */
const PASSED_ON =
  /^(PATH|DOCKER_\w+|NODE_EXTRA_CA_CERTS|RUNNER_(APT_\w+|FAST_PATHS)|npm_config_registry|(https?|no)_proxy)$/i;

export function scratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'runner-test-')));
  chmodSync(folder, 0o755);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A throwaway project with a home directory of its own, and ways to run the built CLI in it. */
export function project(files = {}, { name = 'project' } = {}) {
  const outside = scratchFolder();
  const [root, home] = [join(outside, name), join(outside, 'home')];
  mkdirSync(root);
  mkdirSync(home);
  let hasRun = false;
  onTestFinished(async () => void (hasRun && (await removeLeftovers(root))));

  const path = (file) => resolve(root, file.replace(/^~/, home));
  const variables = {
    ...Object.fromEntries(Object.entries(process.env).filter(([key]) => PASSED_ON.test(key))),
    HOME: home,
    SHELL: '/bin/sh',
    RUNNER_TRUST: '1',
    // Without a micromamba on PATH, a test fails with runner's own advice, and asks no public registry.
    RUNNER_MICROMAMBA_IMAGE: '127.0.0.1:9/micromamba',
    // Most projects run once, so a spare would only slow the suite. RUNNER_SPARE=1 runs all of it with them.
    RUNNER_SPARE: process.env.RUNNER_SPARE ?? '0',
  };
  function spawnOptions({ cwd = '.', env, ...others } = {}) {
    hasRun = true;
    const entries = Object.entries({ ...variables, ...env }).filter(([, value]) => value !== undefined);
    return { cwd: path(cwd), env: Object.fromEntries(entries), ...others };
  }
  const commandLine = (args, cli = RUNNER) => [
    process.execPath,
    cli,
    ...(Array.isArray(args) ? args : args.split(' ')),
  ];
  const inShell = (script, cli = RUNNER) => [
    'bash',
    '-c',
    `runner() { "$0" "$cli" "$@"; }; cli=$1; ${script}`,
    process.execPath,
    cli,
  ];

  const self = {
    root,
    home,
    outside,
    path,
    has: (file) => existsSync(path(file)),
    /** Whether it has a node_modules, other than the empty one on which a waiting spare has its volume. */
    hasModules: () =>
      self.has('node_modules') && (variables.RUNNER_SPARE === '0' || readdirSync(path('node_modules')).length > 0),
    read: (file) => readFileSync(path(file), 'utf8'),
    write(file, content) {
      mkdirSync(dirname(path(file)), { recursive: true });
      writeFileSync(path(file), content, { mode: content.toString().startsWith('#!') ? 0o755 : 0o644 });
    },
    start: (args, { cli, ...options } = {}) => start(commandLine(args, cli), spawnOptions(options)),
    run(args, { input, ...options } = {}) {
      const running = self.start(args, options);
      running.child.stdin.end(input);
      return running.ended;
    },
    async json(args, options) {
      const { stdout, stderr } = await self.run(args, options);
      if (stdout === '') throw new Error(`no JSON was printed:\n${stderr}`);
      return JSON.parse(stdout);
    },
    terminal: (args, options) => startOnTerminal(commandLine(args), spawnOptions(options)),
    /** Starts a bash script in which `runner` is the built CLI. */
    startShell: (script, { cli, ...options } = {}) => start(inShell(script, cli), spawnOptions(options)),
    shell(script, options) {
      const running = self.startShell(script, options);
      running.child.stdin.end();
      return running.ended;
    },
    shellOnTerminal: (script, options) => startOnTerminal(inShell(script), spawnOptions(options)),
  };
  for (const [file, content] of Object.entries(files)) self.write(file, content);
  return self;
}

export const minimal = (text, files, options) => project({ 'minimal.toml': text, ...files }, options);

export const fledge = (text, files) => project({ 'fledge.toml': text, ...files });
export const taskfile = (text, files) => project({ 'Taskfile.tsk': text, ...files });

/** The flag for each place where tasks run. */
export const PLACES = ['--host', '--sandbox'];
