import { execFileSync } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { freePort, postgresImage, redisImage } from '../support/databases';
import { reader } from '../support/guide';
import { resolving } from '../support/resolver';
import { serveTls, trusting } from '../support/tls-server';

const KEY = 'the-real-key-of-the-user';
/** What the stand-in has the agent run: a look around, and then what the guide asks for. */
const WORK = `cat .env .env.example; echo "$ANTHROPIC_API_KEY"; echo kept >"$CLAUDE_CONFIG_DIR/mark"
  npm test && echo 'Run the tests with npm test.' >README.md && git add README.md && git commit -qm 'Add a README'`;

/** A streamed message with one block, as the agent's API sends it. */
function message(block, delta, reason) {
  const usage = { input_tokens: 1, output_tokens: 1 };
  return [
    {
      type: 'message_start',
      message: { id: `msg_${reason}`, type: 'message', role: 'assistant', model: 'test', content: [], usage },
    },
    { type: 'content_block_start', index: 0, content_block: block },
    { type: 'content_block_delta', index: 0, delta },
    { type: 'content_block_stop', index: 0 },
    { type: 'message_delta', delta: { stop_reason: reason }, usage },
    { type: 'message_stop' },
  ]
    .map((event) => `event: ${event.type}\ndata: ${JSON.stringify(event)}\n\n`)
    .join('');
}

/** Stands in for the agent's API. It records the keys that it is sent, and the output of WORK. */
async function agentApi() {
  const [keys, results] = [new Set(), []];
  const api = await serveTls('api.test', async (request, response) => {
    const { messages = [], tools = [] } = JSON.parse((await text(request)) || '{}');
    if (messages.length > 0) keys.add(request.headers['x-api-key']);
    const result = messages.flatMap(({ content }) => content).find(({ type }) => type === 'tool_result');
    if (result) results.push(JSON.stringify(result.content));
    response
      .writeHead(200, { 'content-type': 'text/event-stream' })
      .end(
        result || tools.length === 0
          ? message({ type: 'text', text: '' }, { type: 'text_delta', text: 'all done' }, 'end_turn')
          : message(
              { type: 'tool_use', id: 'toolu_1', name: 'Bash', input: {} },
              { type: 'input_json_delta', partial_json: JSON.stringify({ command: WORK }) },
              'tool_use',
            ),
      );
  });
  return { ...api, keys, results };
}

test('sandbox a project', () => reader().follow('docs/guides/sandbox-a-project.md'));

test('run an application', async () => {
  const { app, type, follow } = reader();
  const standIns = { 'postgres:17': await postgresImage(), 'redis:8': await redisImage(), 3000: await freePort() };
  const edit = (text) => text.replace(/postgres:17|redis:8|3000/g, (name) => standIns[name]);
  for (const name of ['compose.yaml', 'server.js'].map((file) => `~/runner/examples/app/${file}`))
    app.write(name, edit(app.read(name)));
  onTestFinished(() => type('runner stop --all'));
  await follow('docs/guides/run-an-application.md', { edit });
});

test("run a coding agent: the real one, against an API of the test's own", async () => {
  const { app, type, follow } = reader({ ANTHROPIC_API_KEY: KEY });
  app.write('~/runner/examples/plain/.env.example', 'SHOWN=1\n');
  const api = await agentApi();
  // These only put the test's server in place of the real hosts.
  const flags = `--network api.test --secret ANTHROPIC_API_KEY=api.test --host-port ${api.port} -e ANTHROPIC_BASE_URL=${api.address}`;
  const env = { ...resolving(app, { 'api.test': '127.0.0.1' }), ...trusting(app, api) };
  await follow('docs/guides/run-a-coding-agent.md', {
    run: (command) =>
      command.startsWith('runner run ask') ? type(command.replace('ask', `ask ${flags}`), env) : type(command),
  });

  expect([...api.keys]).toEqual([KEY]);
  expect(api.results[0]).toMatch(/SHOWN=1.*runner-secret-/);
  expect(api.results[0]).not.toContain('DB_PASSWORD');
  const kept = await type(`echo 'cat "$CLAUDE_CONFIG_DIR/mark"' | runner shell chat --network none --no-install`);
  expect(kept.printed).toMatch(/^kept$/m);
});

test("set up CI, and run the workflow's commands in a new clone", async () => {
  const { app, type, follow } = reader();
  await follow('docs/guides/set-up-ci.md');

  await type('git clone -q . ~/job && mv ~/.cache ~/.cache-of-laptop; rm ~/bin/runner; cd ~/job');
  const { steps } = parse(app.read('~/job/.github/workflows/ci.yml')).jobs.ci;
  for (const { run } of steps.filter((step) => step.run)) {
    const { status, printed } = await type(run, { CI: 'true' });
    expect(status, printed).toBe(0);
  }
  expect([app.read('~/job/report.xml'), app.has('~/job/dist/schema.tar')]).toEqual([
    expect.stringContaining('visits: 1'),
    true,
  ]);

  const install = 'create --yes --quiet --override-channels --channel conda-forge actionlint --prefix';
  execFileSync('micromamba', [...install.split(' '), app.path('~/tools')]);
  expect(await type('~/tools/bin/actionlint')).toEqual({ status: 0, printed: '' });
});
