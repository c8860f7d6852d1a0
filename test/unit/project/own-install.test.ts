import { expect, test } from 'vitest';
import { effectsOn } from '../../../src/project/detection/own-install';

const installationOf = (language) => ({
  language,
  workspace: '/app',
  directory: '/app',
  folders: ['/app/node_modules', '/app/packages/web/node_modules'],
});
const effects = (language, text) => effectsOn(installationOf(language), [{ text, directory: '/app' }]);

test.each([
  ['node', 'npm ci && npm test', 'install'],
  ['node', 'CI=1 pnpm --filter web install', 'install'],
  ['node', 'yarn; yarn test', 'install'],
  ['node', "bash -c 'bun install'", 'install'],
  ['node', 'cd packages/web && npm install', 'install'],
  ['node', '(cd client && npm run build); npm ci', 'install'],
  ['node', 'npm ci --prefix "$FOLDER"', 'install'],
  ['node', 'pnpm add x', 'add'],
  ['node', 'npm i -D x', 'add'],
  ['node', 'yarn workspace web add x', 'add'],
  ['node', 'npm uninstall x', 'remove or update'],
  ['node', 'npm ci --prefix client && node b.js', ''],
  ['node', 'npm --prefix=docs ci', ''],
  ['node', 'cd client && yarn', ''],
  ['node', 'pnpm -C docs install', ''],
  ['node', 'npm install -g tool && npm test', ''],
  ['node', 'npm run install-hooks # then npm install', ''],
  ['node', 'echo "run npm install first"', ''],
  ['node', 'yarn --version', ''],
  ['node', 'yarn ci; yarn update; yarn up', ''],
  ['node', 'uv sync', ''],
  ['python', 'uv sync --frozen', 'install'],
  ['python', 'python3 -m pip install -r requirements.txt', 'install'],
  ['python', 'cd docs && pip install -r requirements.txt', ''],
  ['python', 'pip install black && black .', ''],
])('for %s, %j does: %j', (language, text, kinds) => {
  expect(
    effects(language, text)
      .map(({ kind }) => kind)
      .join(),
  ).toBe(kinds);
});

test.each([
  ['pnpm add -D -w x', true],
  ['npm install -w web --save-exact x', true],
  ['npm install --no-save x', false],
  ['npm install --omit=dev x', false],
  ['pnpm add --ignore-scripts x', false],
])('whether %j leaves what a clean install would: %s', (text, isPlain) => {
  expect(effects('node', text)).toMatchObject([{ isPlain }]);
});
