import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { MANAGERS, nodeProject } from '../support/node-project';
import { asUser } from '../support/other-user';
import { npmRegistry } from '../support/registries';

const INSTALLS = ' dependencies  ';

test.each(Object.keys(MANAGERS))("%s installs once, and leaves the host's files as they were", async (manager) => {
  const manifest = { dependencies: { library: '1.0.0' }, scripts: { test: `node -p "require('library')"` } };
  const app = await nodeProject(await npmRegistry({ name: 'library', version: '1.0.0' }), manifest, {}, manager);
  app.write('node_modules/library/index.js', 'module.exports = "the host";');
  const user = asUser(app, 4321);

  expect(await app.run('run test --sandbox', user)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('library 1.0.0'),
    stderr: expect.stringContaining(INSTALLS),
  });
  const again = await app.run('run test --sandbox', user);
  expect([again.status, again.stderr.includes(INSTALLS)]).toEqual([0, false]);
  expect(app.git('-c', 'safe.directory=*', 'status', '--short')).toBe('');
  expect(readdirSync(app.path('node_modules'), { recursive: true })).toEqual(['library', 'library/index.js']);
  expect(app.read('node_modules/library/index.js')).toContain('the host');
});
