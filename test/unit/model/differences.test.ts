import { expect, test } from 'vitest';
import { detectedSince } from '../../../src/model/differences';
import { settingDifferences } from '../../../src/settings/joining';
import { resolveEnvironment } from '../../../src/project/layering';
import { loadProject } from '../../../src/project/load';
import { project } from '../../support/project';

/** The environment of `shell` in a project with these files, and again after more have been written. */
function beforeAndAfter(files, written) {
  const app = project({ '.git/HEAD': '', ...files });
  const caller = { uid: 1, gid: 1, name: 'me', home: app.home, directory: app.root, variables: {} };
  const before = resolveEnvironment(loadProject(app.root), undefined, {}, caller);
  for (const [file, text] of Object.entries(written)) app.write(file, text);
  return [before, resolveEnvironment(loadProject(app.root), undefined, {}, caller)];
}

const NODE = { 'package.json': '{}' };
const settings = (line) => ({ 'runner.toml': `defaults.${line}` });

test.each([
  [{}, NODE, ['node@24', 'git', 'small-tools']],
  [settings('packages = ["pnpm"]'), NODE, ['node@24', 'git', 'pnpm@10', 'small-tools']],
  [NODE, { '.nvmrc': '22' }, ['node@22']],
  [NODE, { 'package-lock.json': '{}' }, ['the node dependencies']],
  [NODE, settings('state_key = "default"'), []],
])('after %j, %j is no difference, and a restart would add %j', (files, written, added) => {
  const pair = beforeAndAfter(files, written);
  expect([settingDifferences(...pair), detectedSince(...pair)]).toEqual([[], added]);
});

test.each([
  ['packages = ["jq"]', 'packages: it has none, and you ask for jq'],
  ['state_key = "mine"', 'state_key: it has default, and you ask for mine'],
  ['state_key = ""', 'state_key: it has default, and you ask for none'],
])('the setting %s is a difference', (line, difference) => {
  expect(settingDifferences(...beforeAndAfter(NODE, settings(line)))).toContain(difference);
});
