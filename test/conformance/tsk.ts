import { machine } from 'node:os';
import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { taskfile } from '../support/project';

const lines = (text) => text.trimEnd().split('\n');

/** `run(app, words, options)` runs the CLI so that tasks go to the executor under test. */
export function tskConformance(run, { pathIn }) {
  describe('taskfiles', () => {
    test('variables are captured at declaration, and a redefinition applies from there on', async () => {
      const app = taskfile(`
        CC    = gcc   # a comment
        FLAGS = $CC -Wall
        early {
          echo $CC \${OUT}/main
        }
        CC = clang
        OUT = build
        late
        {
          @deps early
          echo $CC, $FLAGS, [$MISSING]
        }`);
      const { stdout, stderr } = await run(app, 'run late');
      expect(lines(stdout)).toEqual(['gcc build/main', 'clang, gcc -Wall, []']);
      expect(stderr).toMatch(/`CC` is redefined\n.*Taskfile\.tsk:7[^]*`\$MISSING` is not defined\n.*Taskfile\.tsk:12/);
      expect(stderr).toContain('  $ echo gcc build/main\n');
    });

    test('the six system variables', async () => {
      const app = taskfile(
        `t {
          echo $$OS $$ARCH $$HOME $$CWD
          test $$USER = "$(whoami)" && test $$SHELL = "$0"
          cd sub
          echo $$CWD
        }`,
        { 'sub/file': '' },
      );
      const { status, stdout } = await run(app, 'run t', { env: { USER: (await app.shell('whoami')).stdout.trim() } });
      expect([status, lines(stdout)]).toEqual([
        0,
        [`linux ${machine()} ${pathIn(app, '~')} ${pathIn(app, '.')}`, pathIn(app, 'sub')],
      ]);
    });

    test('deps run in order and once, and --ignore-deps skips them', async () => {
      const task = (name, deps) => `${name} {\n @deps ${deps}\n echo ${name}\n}\n`;
      const app = taskfile(task('build', '') + task('test', 'build') + task('package', 'build test'));
      expect((await run(app, 'run package')).stdout).toBe('build\ntest\npackage\n');
      expect((await run(app, 'run package -i')).stdout).toBe('package\n');
    });

    test('a cycle is reported with its path before anything runs', async () => {
      const app = taskfile('first {\n touch ran\n}\na {\n @deps first b\n}\nb {\n @deps a\n}');
      const { status, stderr } = await run(app, 'run a');
      expect([status, app.has('ran'), stderr]).toEqual([2, false, expect.stringContaining('a -> b -> a')]);
    });

    test('@silent and --silent drop the echo, and only that', async () => {
      const app = taskfile('quiet {\n echo one\n @silent\n}\nloud {\n @deps quiet\n echo two\n}');
      expect(await run(app, 'run loud')).toMatchObject({ stdout: 'one\ntwo\n', stderr: '  $ echo two\n' });
      expect(await run(app, 'run -s loud')).toMatchObject({ stdout: 'one\ntwo\n', stderr: '' });
    });

    test('a failed command is status 3, and names its line', async () => {
      const { status, stdout, stderr } = await run(taskfile('t {\n exit 42\n echo after\n}'), 'run t');
      expect([status, stdout]).toEqual([3, '']);
      expect(stderr).toMatch(/task `t`: a command exited with status 42\n.*Taskfile\.tsk:2/);
    });

    test('@ignore covers failures but not @error, which fires when reached', async () => {
      const app = taskfile(`NEEDED = plan9
        t {
          @ignore
          false
          cd nowhere
          echo reached
          if $$OS != $NEEDED {
            @error("Must be run on $NEEDED, got $$OS")
          }
          echo not reached
        }`);
      const { status, stdout, stderr } = await run(app, 'run t');
      expect([status, stdout]).toEqual([1, 'reached\n']);
      expect(stderr).toMatch(
        /warning: .*status 1[^]*warning: .*no directory[^]*error: Must be run on plan9, got linux\n/,
      );
    });

    test('conditions: comparisons, truth, nesting and both brace styles', async () => {
      const app = taskfile(`ZERO = 0
        NO = false
        EMPTY =
        t {
          @silent
          if $$OS == windows {
            echo wrong
          } else if $$OS == linux { # a comment
            if $ZERO
            {
              echo wrong
            }
            else if $NO
            {
              echo wrong
            }
            else
            {
              echo nested
            }
          } else {
            echo wrong
          }
          if $EMPTY {
            echo wrong
          }
          export LATE=yes
          if $LATE {
            echo evaluated when reached
          }
        }`);
      expect(await run(app, 'run t')).toMatchObject({ stdout: 'nested\nevaluated when reached\n', stderr: '' });
    });

    test('cd and export last for their task, and unquote', async () => {
      const app = taskfile(
        `dep {
          cd "a b"
          export A="x y" B=2
          export C=$(echo "from a"; echo shell)
          export FLAGS=-O2 -g
          pwd; printenv A B C FLAGS
          cd $(dirname "$$CWD")
          pwd
          cd
          pwd
        }
        t {
          @deps dep
          pwd; echo \${A:-unset}
        }`,
        { 'a b/file': '' },
      );
      expect(lines((await run(app, 'run t', { cwd: 'a b' })).stdout)).toEqual([
        ...[pathIn(app, 'a b'), 'x y', '2', 'from a', 'shell', '-O2 -g', pathIn(app, '.'), pathIn(app, '~')],
        ...[pathIn(app, '.'), 'unset'],
      ]);
    });

    test('what is not a directive or a built-in reaches the shell whole', async () => {
      const app = taskfile(
        `t {
          # a whole-line comment
          FOO=1 printenv FOO
          if [ -d sub ]; then echo shell-if; fi
          cd sub && basename "$(pwd)"
          basename "$(pwd)"
          echo http://host/page#part "a # b" $# # a comment
          echo one two | awk '{ print $2 }'
          false; echo $?
          for i in 1 2; do printf $i; done; echo \\$HOME \\
            continued
        }`,
        { 'sub/file': '' },
      );
      const { stdout, stderr } = await run(app, 'run t -s');
      expect(lines(stdout)).toEqual([
        '1',
        'shell-if',
        'sub',
        basename(pathIn(app, '.')),
        'http://host/page#part a # b 0',
        'two',
        '1',
        '12$HOME continued',
      ]);
      expect(stderr).toBe('');
    });

    test('the last @default runs; with none, the first task does, with a warning', async () => {
      const task = (name, directive = '') => `${name} {\n ${directive}\n echo ${name}\n}\n`;
      const marked = taskfile(task('a') + task('b', '@default') + task('c', '@default'));
      expect(await run(marked, 'run -s')).toMatchObject({ stdout: 'c\n', stderr: '' });
      const unmarked = await run(taskfile(task('z') + task('a')), 'run -s');
      expect(unmarked).toMatchObject({ stdout: 'z\n', stderr: expect.stringMatching(/^warning: .*`z`/) });
    });

    test('--dry-run prints every command, expanded, and runs none', async () => {
      const app = taskfile('BIN = main\nt {\n @silent\n mkdir out\n cd out\n touch $$CWD/$BIN\n}');
      const { stdout } = await run(app, 'run -n t');
      expect([stdout, app.has('out')]).toEqual([
        `  $ mkdir out\n  $ cd out\n  $ touch ${pathIn(app, '.')}/out/main\n`,
        false,
      ]);
    });

    test("--file names the taskfile, and its commands start in the caller's directory", async () => {
      const app = taskfile('t {\n echo wrong\n}', { 'other.tsk': 't {\n pwd\n}', 'sub/file': '' });
      expect((await run(app, 'run t -f ../other.tsk', { cwd: 'sub' })).stdout).toBe(`${pathIn(app, 'sub')}\n`);
    });
  });
}
