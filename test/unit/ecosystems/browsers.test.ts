import { expect, test } from 'vitest';
import { managerOf } from '../../../src/ecosystems/index';
import { detected } from '../../support/detection';

const json = JSON.stringify;
const PLAYWRIGHT = { 'package.json': json({ devDependencies: { '@playwright/test': '1' } }) };
const librariesIn = (files) => detected(files).packages.filter((name) => name.endsWith('-libraries'));

test.each([
  ['package-lock.json', '{"packages": {\n"node_modules/playwright-core": {}}}', true],
  ['package-lock.json', '{"packages": {\n"e2e/node_modules/cypress": {}}}', true],
  [
    'package-lock.json',
    '{"packages": {"node_modules/next": {"peerDependencies": {\n"@playwright/test": "1"}}}}',
    false,
  ],
  ['package-lock.json', '{"packages": {\n"node_modules/@testing-library/cypress": {}}}', false],
  ['pnpm-lock.yaml', "lockfileVersion: '9.0'\npackages:\n  puppeteer@24.0.0: {}", true],
  ['pnpm-lock.yaml', 'lockfileVersion: 5.4\r\npackages:\r\n  /cypress/12.0.0: {}', true],
  ['pnpm-lock.yaml', "lockfileVersion: '9.0'\npackages:\n  '@vitest/browser-playwright@4.0.0': {}", false],
  ['yarn.lock', '"playwright@npm:1.50.0":', true],
  ['yarn.lock', 'puppeteer-core@^24:\neslint-plugin-cypress@^3:', false],
  ['bun.lock', '    "cypress": ["cypress@14.0.0", ""]', true],
  ['uv.lock', '[[package]]\nname = "playwright"', true],
  ['uv.lock', '[[package]]\nname = "playwright-stubs"', false],
  ['requirements.txt', 'pytest-playwright==0.7', true],
])('whether %s with %j brings libraries: %s', (file, text, isBrought) => {
  const marker = /^(uv|requirements)/.test(file) ? { 'pyproject.toml': '' } : { 'package.json': '{}' };
  expect(librariesIn({ ...marker, [file]: text })).toEqual(isBrought ? ['browser-libraries'] : []);
});

test.each([
  ["[{ use: devices['Desktop Chrome'] }]", []],
  ["[{ testDir: '**/*' },\n  { use: devices['Desktop Safari'] }]", ['webkit-libraries']],
  ["[\n  /* { name: 'webkit' },\n */\n  { name: 'firefox' },\n  // { name: 'iPhone 12' }\n]", ['firefox-libraries']],
])("Playwright's projects %j add %j", (projects, others) => {
  expect(librariesIn({ ...PLAYWRIGHT, 'playwright.config.ts': projects })).toEqual(['browser-libraries', ...others]);
});

test('an older lock keeps its image and its install', () => {
  const { packages, installations } = detected({ ...PLAYWRIGHT, 'runner.lock': 'version = 2' });
  expect([packages, installations[0].ownFolders]).toEqual([['node@24', 'git'], undefined]);
});

test("Playwright's browsers are in the install only if that downloads them, and Debian's Chromium is not there", () => {
  const pathOf = (scripts, ofPackages = {}) => {
    const [installation] = detected({
      'package.json': json({ scripts, dependencies: { playwright: '1' } }),
    }).installations;
    return managerOf(installation).variables({ installation, ofPackages }).PLAYWRIGHT_BROWSERS_PATH;
  };
  expect(pathOf({ setup: 'playwright install' })).toBeUndefined();
  expect(pathOf({ postinstall: 'playwright install' })).toBe('/deps/browsers/playwright');
  expect(pathOf({ postinstall: 'playwright install' }, { PLAYWRIGHT_BROWSERS_PATH: '/opt' })).toBeUndefined();
});
