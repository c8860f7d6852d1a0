import nock from 'nock';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { importLanes } from '../../../src/project/lane-import/import';
import { parseSource, requireSource } from '../../../src/project/lane-import/source';
import { loadProject } from '../../../src/project/load';
import { fledge } from '../../support/project';

beforeAll(() => nock.disableNetConnect());
afterEach(() => nock.cleanAll());
afterAll(() => nock.restore());

const api = 'http://127.0.0.1:9';
const contents = (text) => ({
  encoding: 'base64',
  content: Buffer.from(text).toString('base64').replace(/.{60}/g, '$&\n'),
});
const upstream = () => nock(api).get('/repos/Some-One/lanes/contents/rust/ci/fledge.toml').query({ ref: 'release/v1' });
const importInto = (app, token) =>
  importLanes(app.root, requireSource('Some-One/lanes/rust/ci@release/v1'), { api, token });
const FILE = '.fledge/lanes/some-one-lanes-rust-ci.toml';

test('sends the token, derives the file name, and keeps every field of a task', async () => {
  upstream()
    .matchHeader('authorization', 'Bearer t0ken')
    .reply(
      200,
      contents(`tasks."odd name" = { cmd = "a\\nb", deps = ["own"], env.A = "1", dir = "x", description = "d" }
      tasks.own = "theirs"
      lanes.new.steps = ["odd name", { run = "x", retries = 2 }]
      lanes.mine.steps = ["own"]`),
    );
  const app = fledge('tasks.own = "mine"\nlanes.mine.steps = ["own"]');
  expect(await importInto(app, 't0ken')).toEqual({ imported: ['new'], skipped: ['mine'], file: FILE, written: true });
  const { tasks, lanes } = loadProject(app.root);
  expect(tasks.find('odd name')).toMatchObject({
    summary: 'a\nb',
    deps: [{ name: 'own' }],
    directory: { value: 'x' },
    description: 'd',
  });
  expect(tasks.find('own').summary).toBe('mine');
  expect(lanes.get('new')).toMatchObject({ source: 'Some-One/lanes/rust/ci@release/v1', steps: [{}, { retries: 2 }] });
});

test('importing again updates, and loses nothing', async () => {
  const app = fledge('');
  upstream().reply(200, contents('tasks.t = "old"\nlanes.a.steps = ["t"]\nlanes.dropped.steps = ["t"]'));
  await importInto(app);
  upstream().twice().reply(200, contents('tasks.t = "new"\nlanes.a.steps = ["t", "t"]\nlanes.b.steps = ["t"]'));
  expect([(await importInto(app)).written, (await importInto(app)).written]).toEqual([true, false]);
  const { tasks, lanes } = loadProject(app.root);
  expect([tasks.find('t').summary, [...lanes.keys()], lanes.get('a').steps.length]).toEqual([
    'new',
    ['a', 'dropped', 'b'],
    2,
  ]);
});

test.each([
  [404, {}, {}, 'there is no fledge.toml there'],
  [401, {}, {}, 'rejected the token'],
  [
    403,
    {},
    { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '1800000000' },
    'rate limit is used up until 2027-01-15',
  ],
  [500, '', {}, 'answered 500'],
  [200, '<html>', {}, 'does not hold a file'],
  [200, [], {}, 'does not hold a file'],
  [200, contents('lanes = ['), {}, 'is not valid TOML'],
  [200, contents('lanes.a.steps = 1'), {}, 'must be a list'],
  [200, contents('tasks.a = "x"'), {}, 'has no lanes'],
])('%i with %j writes nothing', async (status, body, headers, message) => {
  upstream().reply(status, body, headers);
  const app = fledge('');
  await expect(importInto(app)).rejects.toThrow(message);
  expect(app.has('.fledge')).toBe(false);
});

test('a file of the same name from elsewhere is not overwritten', async () => {
  await expect(importInto(fledge('', { [FILE]: '# Imported from some/one-lanes/rust/ci' }))).rejects.toThrow(
    'was not imported from',
  );
});

test('sources', () => {
  expect(parseSource('https://github.com/a/b.git')).toEqual({ owner: 'a', repository: 'b', folders: [] });
  expect(['a', 'a/b/../c', 'a/b/%2e%2e', 'a/b@x\ny', 'git@github.com:a/b', '/a/b'].filter(parseSource)).toEqual([]);
});
