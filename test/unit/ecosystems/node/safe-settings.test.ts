import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import {
  isUnsafeSetting,
  safeBunfig,
  safeLines,
  safeYaml,
  safeYarnrc,
} from '../../../../src/ecosystems/node/safe-settings';

test('the download keeps where packages come from, and which are refused', () => {
  const pnpm = {
    registries: { '@a': 'b' },
    namedRegistries: { c: 'd' },
    trustPolicy: 'no-downgrade',
    trustPolicyExclude: ['e'],
    trustPolicyIgnoreAfter: 1,
    trustLockfile: true,
  };
  expect(JSON.parse(safeYaml(JSON.stringify(pnpm)))).toEqual(pnpm);
  const npmrc =
    'min-release-age=7\nmin-release-age-exclude[]=@a/*\ntag=next\n@a:registry=b\n//b:1/:_authToken=${TOKEN}';
  expect(safeLines(npmrc)).toBe(npmrc);
  const bunfig = 'install = { minimumReleaseAge = 1, minimumReleaseAgeExcludes = ["a"] }';
  expect(parse(safeBunfig(bunfig))).toEqual(parse(bunfig));
  const yarnrc = 'registry "https://a/"\n"@a:registry" "https://b/"\n--install.ignore-engines true # ours';
  expect(safeYarnrc(yarnrc)).toBe(yarnrc);
});

test.each(
  `git shell node-options node-gyp onload-script init-module userconfig globalconfig prefix pnpmfile globalPnpmfile
  configDependencies useNodeVersion executionEnv tokenHelper //a/:tokenHelper npmPath yarn-path yarnPath plugins
  injectEnvironmentFiles --use-yarnrc --install.modules-folder security cache storeDir`.split(/\s+/),
)('%s is unsafe', (name) => expect(isUnsafeSetting(name)).toBe(true));

test.each(['//a/:tokenHelper;:_authToken=/evil', 'git#:registry=./evil', '[registry]\ngit=./evil', '"git"=./evil'])(
  'nothing is left of the .npmrc %j',
  (text) => expect(safeLines(text)).toBe(''),
);

test.each([
  'registry "a" yarn-path "./evil"',
  'registry , yarn-path "./evil"',
  'registry=a b yarn-path ./evil',
  '--install.force "--use-yarnrc=evil"',
  '--install.force "\\u002d-use-yarnrc=evil"',
])('nothing is left of the .yarnrc %j', (text) => expect(safeYarnrc(text)).toBe(''));
