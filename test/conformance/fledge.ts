import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { fledge } from '../support/project';

const lines = (text) => text.trim().split('\n');

/** `run(app, words, options)` runs the CLI so that tasks go to the executor under test. */
export function fledgeConformance(run, { pathIn, meeting }) {
  describe('fledge tasks', () => {
    test('short and full forms mix; env and dir are for the task alone', async () => {
      const app = fledge(
        `schema_version = 1
         unknown = "is ignored"
         [tasks]
         build = 'echo "build in $(basename "$PWD") [$LEVEL]"'
         [tasks.deploy]
         cmd = 'echo "deploy in $(basename "$PWD") [$LEVEL]"'
         deps = ["build"]
         env = { LEVEL = "$info" }
         dir = "crates/cli"
         future_key = true`,
        { 'crates/cli/file': '' },
      );
      const { status, stdout, stderr } = await run(app, 'run deploy', { cwd: 'crates' });
      expect([status, lines(stdout)]).toEqual([
        0,
        [`build in ${basename(pathIn(app, '.'))} []`, 'deploy in cli [$info]'],
      ]);
      expect(stderr).not.toContain('warning');
    });

    test('a diamond runs the shared dep once, and a task may have only deps', async () => {
      const app = fledge(`[tasks]
        base = "echo base"
        left = { cmd = "echo left", deps = ["base"] }
        right = { cmd = "echo right", deps = ["base", "base"] }
        all = { deps = ["left", "right"] }`);
      expect((await run(app, 'run all')).stdout).toBe('base\nleft\nright\n');
    });

    test.each([
      ['b = { cmd = "true", deps = ["a"] }', 'circular dependency: a -> b -> a'],
      ['b = { cmd = "true", deps = ["frist"] }', 'Did you mean `first`?'],
    ])('%s is reported before anything runs', async (task, message) => {
      const app = fledge(`[tasks]\nfirst = "touch ran"\na = { cmd = "true", deps = ["first", "b"] }\n${task}`);
      const { status, stderr } = await run(app, 'run a');
      expect([status, app.has('ran')]).toEqual([2, false]);
      expect(stderr).toContain(message);
      expect(stderr).toContain('fledge.toml:4');
    });

    test('a failing dep stops the run with its status, and a script has no `set -e`', async () => {
      const app = fledge(`tasks.dep = "false\\necho went on\\nexit 7"\ntasks.t = { cmd = "echo t", deps = ["dep"] }`);
      expect(await run(app, 'run t')).toMatchObject({ status: 7, stdout: 'went on\n' });
    });

    test('arguments after -- reach the named task only, and stay text', async () => {
      const app = fledge(`[tasks]
        dep = "printf '(%s)' dep"
        appended = { deps = ["dep"], cmd = """
          awk 'BEGIN { x = $5 }'; printf '<%s>' # not lost, not run
        """ }
        placed = 'printf "<%s>" "$2" end'`);
      const args = ['--', '$(id)', 'a "b"', ''];
      expect((await run(app, ['run', 'appended', ...args])).stdout).toBe('(dep)<$(id)><a "b"><>');
      expect((await run(app, ['run', 'placed', ...args])).stdout).toBe('<a "b"><end>');
    });

    test('--json is one document, deps included', async () => {
      const app = fledge(`tasks.dep = "echo first"\ntasks.t = { cmd = "echo err >&2; exit", deps = ["dep"] }`);
      const { status, stdout } = await run(app, 'run t --json -- 3');
      expect(status).toBe(3);
      expect(JSON.parse(stdout)).toMatchObject({
        schema_version: 1,
        action: 'run_task',
        task: 't',
        args: ['3'],
        exit_code: 3,
        success: false,
        stderr: 'err\n',
        deps: [{ task: 'dep', command: 'echo first', success: true, stdout: 'first\n' }],
      });
    });

    test('a missing dir is named', async () => {
      const { status, stderr } = await run(fledge(`tasks.t = { cmd = "true", dir = "gone" }`), 'run t');
      expect([status, stderr]).toEqual([2, expect.stringMatching(/gone: there is no such directory/)]);
    });
  });

  describe('lanes', () => {
    const TASKS = `[tasks]
      fmt = "echo fmt"
      lint = "echo lint"
      build = "echo build"
      test = { cmd = "echo test", deps = ["build"] }
      bad = "exit 4"\n`;
    const lane = (steps, more = '', files = {}) => fledge(`${TASKS}${more}\n[lanes.ci]\nsteps = [${steps}]`, files);

    test('steps of every shape run in order, each with its deps, and a summary ends the lane', async () => {
      const app = lane(
        `"build", { task = "test" }, { run = "echo inline" }, { parallel = ["fmt", { task = "lint" }, { run = "echo x" }] }`,
      );
      const { status, stdout, stderr } = await run(app, 'lanes run ci');
      expect([status, ...lines(stdout).slice(0, 4)]).toEqual([0, 'build', 'build', 'test', 'inline']);
      expect(lines(stdout).slice(4).sort()).toEqual(['[echo x] x', '[fmt] fmt', '[lint] lint']);
      expect(stderr).toMatch(/✔ +4\. parallel\(fmt, lint, echo x\) +[\d.]+m?s\nLane ci completed \(4 steps in/);
    });

    test('parallel items run at once, share a dep, and never share a line', async () => {
      const { files, set, wait } = await meeting();
      const meet = (own, other) =>
        `${own} = { deps = ["build"], cmd = "printf ${own}-; ${set(own)}; ${wait(other)}; printf done" }`;
      const app = lane(`{ parallel = ["a", "b"] }`, `${meet('a', 'b')}\n${meet('b', 'a')}`, files);
      expect(lines((await run(app, 'lanes run ci')).stdout).sort()).toEqual([
        '[a] a-done',
        '[b] b-done',
        '[build] build',
      ]);
    });

    test('a failed parallel item does not cancel the others', async () => {
      const { files, set, wait } = await meeting();
      const app = lane(
        `{ parallel = [{ run = "${set('failed')}; exit 1" }, "slow"] }, "fmt"`,
        `slow = "${wait('failed')}; sleep 0.3; echo end"`,
        files,
      );
      expect(await run(app, 'lanes run ci')).toMatchObject({ status: 1, stdout: '[slow] end\n' });
    });

    test('when: every form', async () => {
      const holding = [
        'SET',
        'ZERO',
        '!UNSET',
        '!EMPTY',
        'SET=yes',
        '!SET=no',
        '!UNSET=x',
        'EMPTY=',
        ' SET , ZERO=0 ',
        '',
      ];
      const failing = ['UNSET', 'EMPTY', '!SET', 'SET=no', '!SET=yes', 'UNSET=', 'SET,UNSET'];
      const app = lane([...holding, ...failing].map((when) => `{ run = "echo '<${when}>'", when = "${when}" }`).join());
      const { status, stdout, stderr } = await run(app, 'lanes run ci', { env: { SET: 'yes', ZERO: '0', EMPTY: '' } });
      expect([status, lines(stdout)]).toEqual([0, holding.map((when) => `<${when}>`)]);
      expect(stderr).toContain(`⏭ Step 11 echo '<UNSET>' (skipped: when 'UNSET' not met)`);
    });

    test("a timeout kills the whole tree, a dep's daemon too, and spares other steps' processes", async () => {
      const alive = (name) =>
        `if grep -qs '^State:.[^Z]' /proc/$(cat ${name})/status; then echo ${name} lives; else echo ${name} is dead; fi`;
      const app = fledge(`
        tasks.daemon = "setsid sleep 300 >/dev/null 2>&1 & echo $! >daemon"
        tasks.hang = { cmd = "(env -i sleep 300 & echo $! >orphan); sleep 300", deps = ["daemon"] }
        [lanes.ci]
        fail_fast = false
        steps = [
          { run = "sleep 300 >/dev/null 2>&1 & echo $! >bystander" },
          { task = "hang", timeout = 1 },
          { run = "${['daemon', 'orphan', 'bystander'].map(alive).join('; ')}; kill $(cat bystander)" },
        ]`);
      const { status, stdout, stderr } = await run(app, 'lanes run ci');
      expect([status, lines(stdout)]).toEqual([1, ['daemon is dead', 'orphan is dead', 'bystander lives']]);
      expect(stderr).toContain('step 2 (hang): timed out after 1s');
    });

    test('retries repeat the whole step, deps too, and each attempt has its own deadline', async () => {
      const flaky = `flaky = { deps = ["build"], cmd = "echo >>tries; case $(wc -l <tries) in 1) exit 1;; 2) sleep 300;; esac" }`;
      const app = lane(
        `{ task = "flaky", retries = 5, retry_delay = 0, timeout = 2 }, { task = "bad", retries = 1 }`,
        flaky,
      );
      const { stdout, stderr } = await run(app, 'lanes run ci --json');
      const { steps } = JSON.parse(stdout);
      expect(steps).toMatchObject([
        { success: true, attempts: 3 },
        { success: false, attempts: 2, error: '`bad` exited with status 4' },
      ]);
      expect(steps[1].duration_ms).toBeGreaterThanOrEqual(990);
      expect(stderr.match(/^build$/gm)).toHaveLength(3);
    });

    test('fail_fast stops at the first failure; without it, all are reported at the end', async () => {
      const steps = `steps = ["bad", "fmt", { run = "exit 2" }]`;
      const app = fledge(`${TASKS}[lanes.gate]\n${steps}\n[lanes.audit]\nfail_fast = false\n${steps}`);
      expect(await run(app, 'lanes run gate')).toMatchObject({ status: 1, stdout: '' });
      const audit = await run(app, 'lanes run audit');
      expect(audit).toMatchObject({ status: 1, stdout: 'fmt\n' });
      expect(audit.stderr).toMatch(/failed at 2 steps:\n {2}step 1 \(bad\).*status 4\n {2}step 3 \(exit 2\)/);
    });

    test('--from and --json', async () => {
      const app = lane(`"bad", "test", { task = "fmt", when = "NEVER" }`);
      expect(JSON.parse((await run(app, 'lanes run ci --from test --json')).stdout)).toEqual({
        schema_version: 1,
        lane: 'ci',
        description: '',
        total_steps: 3,
        success: true,
        duration_ms: expect.any(Number),
        fail_fast: true,
        from_step: 2,
        failures: [],
        steps: [
          { step: 1, name: 'bad', success: null, duration_ms: null, error: null, skipped: true, reason: '--from' },
          expect.objectContaining({
            step: 2,
            name: 'test',
            success: true,
            duration_ms: expect.any(Number),
            error: null,
          }),
          expect.objectContaining({ skipped: true, reason: "when 'NEVER' not met" }),
        ],
      });
    });

    test('imported lanes and tasks work in full, and local names win', async () => {
      const app = lane(`"fmt"`);
      app.write(
        '.fledge/lanes/someone-lanes.toml',
        `# Imported from someone/lanes
         tasks.fmt = "echo imported fmt"
         tasks.extra = { cmd = "echo $WHAT", env.WHAT = "extra", deps = ["fmt"] }
         lanes.ci.steps = ["extra"]
         lanes.theirs.steps = ["extra"]`,
      );
      const results = await Promise.all(['lanes ci', 'lane theirs', 'run extra'].map((words) => run(app, words)));
      expect(results.map(({ stdout }) => stdout)).toEqual(['fmt\n', 'fmt\nextra\n', 'fmt\nextra\n']);
    });

    test("a step reads on from where the last one left runner's input", async () => {
      const app = lane(`{ run = "read -r line; echo 1$line" }, { run = "cat" }`);
      expect(await run(app, 'lanes run ci', { input: 'a\nb\n' })).toMatchObject({ status: 0, stdout: '1a\nb\n' });
    });
  });
}
