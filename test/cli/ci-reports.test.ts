import { symlinkSync } from 'node:fs';
import { SaxesParser } from 'saxes';
import { expect, test } from 'vitest';
import { docker } from '../support/engine';
import { fledge, PLACES } from '../support/project';

/** Throws unless the XML is well formed. */
function readJUnit(xml) {
  const [parser, cases] = [new SaxesParser(), []];
  let suite;
  parser.on('opentag', ({ name, attributes }) => {
    if (name === 'testsuite') suite = attributes;
    else if (name === 'testcase') cases.push({ name: attributes.name, text: '' });
    else if (attributes.message) cases.at(-1)[name] = attributes.message;
  });
  parser.on('text', (text) => cases.length > 0 && (cases.at(-1).text += text.trim()));
  parser.write(xml).close();
  return { suite, cases };
}

test.each(PLACES)(
  'with %s, JUnit stays well formed whatever names and output hold, and masks secrets',
  async (place) => {
    const name = `<a & "b" 'c'>\\u0001`;
    const app = fledge(
      `tasks.${JSON.stringify(name).replace('\\\\', '\\')} = { cmd = 'cat bytes -; echo "$TOKEN" >&2; exit 3', env_vars.TOKEN = { inherit = true } }`,
      { bytes: Buffer.from(']]><&"\0\x07\x1b[31m\xff\xef\xbf\xbe ', 'latin1') },
    );
    const real = name.replace('\\u0001', '\x01');
    const { status, bytes } = await app.run(['run', real, place, '--junit', 'out/report.xml'], {
      env: { TOKEN: 'a<secret' },
      input: 'typed',
    });
    expect([status, bytes.toString('latin1')]).toEqual([3, ']]><&"\0\x07\x1b[31m\xff\xef\xbf\xbe typed']);
    expect(readJUnit(app.read('out/report.xml'))).toMatchObject({
      suite: { tests: '1', failures: '1' },
      cases: [
        {
          name: `<a & "b" 'c'>\uFFFD`,
          failure: expect.stringContaining('status 3'),
          text: ']]><&"\uFFFD\uFFFD\uFFFD\uFFFD typed***',
        },
      ],
    });
  },
);

test("a lane's report has every task, the last of several tries, a timeout, and what did not run", async () => {
  const app = fledge(`
    tasks = { a = "echo A", b = "echo B", flaky = "cat mark || { echo second >mark; exit 1; }", slow = "echo began; sleep 300" }
    lanes.ci.steps = [{ parallel = ["a", "b"] }, { task = "a", when = "NEVER" }, { task = "flaky", retries = 1, retry_delay = 0 }, { task = "slow", timeout = 1 }, "b"]`);
  await app.run('lanes run ci --junit report.xml');
  expect(readJUnit(app.read('report.xml'))).toMatchObject({
    suite: { name: 'ci', tests: '6', failures: '1', skipped: '2', errors: '0' },
    cases: [
      { name: 'a', text: 'A' },
      { name: 'b', text: 'B' },
      { name: 'a', skipped: "when 'NEVER' not met" },
      { name: 'flaky', text: 'second' },
      { name: 'slow', failure: 'timed out after 1s', text: 'began' },
      { name: 'b', skipped: 'not run' },
    ],
  });
});

test('the report is written when the run breaks off, and never through a link', async () => {
  const app = fledge('tasks.t = "ln -s ../victim report.xml"', { '../victim': 'mine' });
  await app.run('run t --sandbox --junit report.xml', { env: { DOCKER_HOST: `unix://${app.outside}/none` } });
  expect(readJUnit(app.read('report.xml')).cases).toMatchObject([
    { name: 't', error: expect.stringContaining('no Docker engine') },
  ]);
  await app.run('run t --junit report.xml');
  expect([app.read('../victim'), readJUnit(app.read('report.xml')).suite.errors]).toEqual(['mine', '0']);
  await app.run('run unknown --junit report.xml');
  expect(readJUnit(app.read('report.xml')).cases).toMatchObject([{ error: expect.stringContaining('no task named') }]);
  symlinkSync('/dev/null', app.path('file'));
  expect(await app.run('run t --junit file/report.xml')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('cannot write'),
  });
});

test('on GitHub Actions there are groups, annotations and a summary, and no name can add a command', async () => {
  const name = JSON.stringify('x\n::add-mask::a\r ::stop-commands::b ##[warning]c,%0A|<b>');
  const app = fledge(
    `tasks.ok = "printf unfinished >&2"\ntasks.${name} = "echo out; exit 1"\nlanes.ci = { fail_fast = false, steps = [\n"ok",\n${name},\n{ parallel = [${name}] }] }`,
  );
  const env = { GITHUB_ACTIONS: 'true', GITHUB_WORKSPACE: app.outside, GITHUB_STEP_SUMMARY: app.path('../summary') };
  const results = await Promise.all(
    ['lanes run ci', 'lanes run ci --json', 'list', ['run', JSON.parse(name)]].map((command, index) =>
      app.run(command, { env: index === 0 ? env : { GITHUB_ACTIONS: 'true' } }),
    ),
  );
  const commandsOf = ({ stdout, stderr }) => `${stdout}\n${stderr}`.match(/(?<=^\s*)::[\w-]+|##\[/gm) ?? [];
  const ofLane = ['::group', '::endgroup', '::group', '::endgroup', '::error', '::group', '::endgroup', '::error'];
  expect(results.map(commandsOf)).toEqual([ofLane, ofLane, [], ['::error']]);
  expect(results[0].stderr).toContain('::error title=Step 2%3A x …,file=project/fledge.toml,line=5::');
  expect(app.read('../summary')).toMatch(
    /^### Lane ci\n\n.*\n.*\n\| ok \| ✅ passed \| \d.*\n\| x … \| ❌ .*\n.*\n\n$/,
  );
});

test('colour follows the terminal, NO_COLOR, CI and FORCE_COLOR', async () => {
  const app = fledge('tasks.t = "true"\nlanes.ci.steps = ["t"]');
  const screens = await Promise.all(
    [{}, { NO_COLOR: '1' }, { CI: 'true' }].map((env) => app.terminal('lanes run ci', { env }).ended),
  );
  const piped = await Promise.all([{}, { FORCE_COLOR: '1' }].map((env) => app.run('lanes run ci', { env })));
  expect([...screens, ...piped].map(({ screen, stderr }) => (screen ?? stderr).includes('\x1b['))).toEqual([
    true,
    false,
    false,
    false,
    true,
  ]);
});

test('--json has the image of each sandboxed step, and no inherited value', async () => {
  const app = fledge(
    `tasks.t = { cmd = 'echo "$KEY"', sandbox = true, env_vars.KEY = { inherit = true } }\nlanes.ci.steps = ["t", { run = "true" }]`,
  );
  const env = { KEY: 'first line\nsecond line' };
  const [lane, task, { container }] = await Promise.all(
    ['lanes run ci', 'run t', 'explain t'].map((command) => app.json(`${command} --json`, { env })),
  );
  const { Id } = await docker.getImage(container.Image).inspect();
  expect([lane.steps.map((step) => step.image_digest), task.image_digest, task.stdout]).toEqual([
    [Id, undefined],
    Id,
    '***\n',
  ]);
});
