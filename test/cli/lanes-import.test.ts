import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { fledge } from '../support/project';

async function fakeGitHub() {
  const requests = [];
  const content = Buffer.from('lanes.ci.steps = [{ run = "echo imported" }]').toString('base64');
  const server = createServer((request, response) => {
    requests.push([request.url, request.headers.authorization]);
    response.end(JSON.stringify({ encoding: 'base64', content }));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  const env = {
    RUNNER_GITHUB_API: `http://127.0.0.1:${server.address().port}`,
    FLEDGE_GITHUB_TOKEN: 'first',
    GITHUB_TOKEN: 'second',
  };
  return { requests, env };
}

test('an unverified source needs --yes when there is no terminal', async () => {
  const { requests, env } = await fakeGitHub();
  const app = fledge('');
  expect([(await app.run('lanes import someone/lanes --json', { env })).status, requests]).toEqual([1, []]);
  expect(await app.json('lanes import someone/lanes --yes --json', { env })).toMatchObject({
    action: 'import',
    trust_tier: 'unverified',
    imported: ['ci'],
    written: true,
  });
  expect(requests).toEqual([['/repos/someone/lanes/contents/fledge.toml', 'Bearer first']]);
  expect((await app.run('lanes run ci')).stdout).toBe('imported\n');
});

test.each([
  ['y', 0],
  ['', 1],
])('on a terminal, the answer %j gives status %i', async (answer, status) => {
  const running = fledge('').terminal('lanes import someone/lanes', await fakeGitHub().then(({ env }) => ({ env })));
  await running.waitFor(/\[y\/N\]/);
  running.type(`${answer}\r`);
  expect((await running.ended).status).toBe(status);
});
