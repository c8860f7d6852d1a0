import { expect, test } from 'vitest';
import { initGit } from '../support/git';
import { nodeProject } from '../support/node-project';
import { project } from '../support/project';
import { npmRegistry } from '../support/registries';

const SERVER = `require('http')
  .createServer((_, response) => response.end('<!DOCTYPE html><button onclick="this.innerText = 6 * 7">Ask</button>'))
  .listen(4173, '127.0.0.1');`;

/** An application with a dev server, and a lock file for these packages. */
async function application(devDependencies, scripts, files) {
  const app = project({
    'package.json': JSON.stringify({ scripts: { dev: 'node server.js', ...scripts }, devDependencies }),
    'server.js': SERVER,
    '.gitignore': 'node_modules\ntest-results',
    ...files,
  });
  expect(await app.shell('npm install --package-lock-only --ignore-scripts')).toMatchObject({ status: 0 });
  initGit(app);
  return app;
}

test("a Playwright test opens the project's dev server, with Debian's Chromium and no setting of its own", async () => {
  const app = await application(
    { '@playwright/test': '^1.50' },
    { test: 'playwright test' },
    {
      'playwright.config.js': `module.exports = {
        webServer: { command: 'npm run dev', port: 4173 },
        timeout: 120_000,
        projects: [{ name: 'usual' }, { name: 'chrome', use: { channel: 'chrome' } }],
      };`,
      'page.spec.js': `const { expect, test } = require('@playwright/test');
        test('answers', async ({ page }) => {
          await page.goto('/');
          await page.getByRole('button').click();
          await expect(page.getByRole('button')).toHaveText('42');
        });`,
    },
  );
  const passed = { status: 0, stdout: expect.stringContaining('2 passed') };
  expect(await app.run('run test --sandbox -p chromium --network none')).toMatchObject(passed);
  expect(await app.run('run test --isolated -p chromium --network none')).toMatchObject(passed);
}, 900_000);

test("Puppeteer takes Debian's Chromium, and downloads none", async () => {
  const script = `require('./server.js');
    (async () => {
      const browser = await require('puppeteer').launch({ timeout: 120_000 });
      const page = await browser.newPage();
      await page.goto('http://localhost:4173');
      await page.click('button');
      console.log(await page.$eval('button', (button) => button.innerText));
      await browser.close();
      process.exit();
    })();`;
  const app = await application({ puppeteer: '^24' }, {}, { 'open.js': script });
  expect(await app.run('exec -p chromium --network none node open.js')).toMatchObject({ status: 0, stdout: '42\n' });
}, 900_000);

test('what an install script or a task has downloaded is there for the next run, with the libraries to start it', async () => {
  const download = 'mkdir -p "$CYPRESS_CACHE_FOLDER" && echo by a script >"$CYPRESS_CACHE_FOLDER/browser"';
  const registry = await npmRegistry({ name: 'cypress', version: '1.0.0', scripts: { postinstall: download } });
  const app = await nodeProject(registry, { devDependencies: { cypress: '1' } });
  const folder = '"${PLAYWRIGHT_BROWSERS_PATH:-$XDG_CACHE_HOME/ms-playwright}"';
  const inSandbox = (script) => app.run(['exec', 'sh', '-ec', script]);
  expect(await inSandbox(`mkdir -p ${folder}; echo by a task >${folder}/browser`)).toMatchObject({ status: 0 });
  const libraries = '/sbin/ldconfig -p | grep -cE "lib(nss3|gbm|gtk-3|asound|atk-bridge-2.0).so"';
  expect(await inSandbox(`cat "$CYPRESS_CACHE_FOLDER/browser" ${folder}/browser; ${libraries}`)).toMatchObject({
    stdout: 'by a script\nby a task\n5\n',
    stderr: '',
  });
}, 900_000);
