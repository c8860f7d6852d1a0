import { expect, test } from 'vitest';
import { TreeStopper } from '../../../src/system/tree-stopper';

test.each([
  ['SIGTERM', { interactive: true, ignored: [] }, 'SIGHUP'],
  ['SIGTERM', { interactive: true, ignored: ['SIGHUP'] }, 'SIGTERM'],
  ['SIGHUP', { interactive: false, ignored: [] }, 'SIGHUP'],
  ['SIGHUP', { interactive: false, ignored: ['SIGHUP'] }, 'SIGTERM'],
  ['SIGINT', { interactive: false, ignored: ['SIGHUP'] }, 'SIGINT'],
])('a request of %s reaches a command with %j as %s', async (request, { interactive, ignored }, expected) => {
  const sent = [];
  const table = { list: async () => [], signal: async (signal) => void sent.push(signal) };
  const tree = new TreeStopper(table, 1, interactive, ignored);
  tree.request(request);
  await tree.finish();
  expect(sent).toEqual([expected]);
});
