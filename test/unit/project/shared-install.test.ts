import { expect, test } from 'vitest';
import { loadProject } from '../../../src/project/load';
import { project } from '../../support/project';

test("a workspace's install is worked out once for its packages, apart from one that needs a browser", () => {
  const { root } = project({
    'package.json': '{ "workspaces": ["*"] }',
    'one/package.json': '{}',
    'two/package.json': '{}',
    'e2e/package.json': '{ "devDependencies": { "playwright": "1" } }',
  });
  const { detectStack } = loadProject(root);
  const installIn = (directory, options) =>
    detectStack({ script: 'npm test', runText: '', packages: [], directory }, options).installations()[0];
  expect(installIn('one').folders).toHaveLength(4);
  expect(installIn('two')).toBe(installIn('one'));
  expect(installIn('two', { isAfresh: true })).not.toBe(installIn('one'));
  expect([installIn('one').ownFolders, installIn('e2e').ownFolders]).toEqual([undefined, ['browsers']]);
});
