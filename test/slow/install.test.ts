import { execFile } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { asUser } from '../support/other-user';
import { CHECKOUT } from '../support/paths';
import { project, scratchFolder } from '../support/project';

// The user's npm settings are wanted, but not those of the `npm test` that we run under.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(?!config_(registry|cache|userconfig)$)/.test(name)),
);
const sh = (cwd, script) => promisify(execFile)('sh', ['-ec', script], { cwd, env: { ...env, CHECKOUT } });

/** A repository of the checkout's files as they are now, committed or not. */
const COPY = `mkdir source; (cd "$CHECKOUT" && git ls-files -co --exclude-standard -z | tar -c --null --ignore-failed-read -T -) | tar -x -C source`;
const COMMIT = 'git init -q; git add -A; git -c user.name=Test -c user.email=test@example.invalid commit -qm all';
const PACK = `(cd source; ln -s "$CHECKOUT/node_modules" .; touch -d 2000-01-01 package-lock.json; npm pack -s --pack-destination ..)`;

/** Runs a script in a copy of examples/plain, as an ordinary user. */
function inExample(script) {
  const app = project();
  cpSync(join(CHECKOUT, 'examples/plain'), app.root, { recursive: true });
  return app.shell(script, asUser(app, 4321));
}

/** The relative links of a folder's pages that lead to nothing in it. */
function brokenLinksIn(folder) {
  const pages = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith('.md'));
  return pages.flatMap((page) =>
    [...readFileSync(join(folder, page), 'utf8').matchAll(/\]\((?!https?:)([^)#]+)/g)]
      .map(([, path]) => join(dirname(page), path))
      .filter((target) => target.startsWith('..') || !existsSync(join(folder, target)))
      .map((target) => `${page}: ${target}`),
  );
}

test.each([
  ['a tarball', PACK, './runner-*.tgz'],
  ['a git address', `(cd source; ${COMMIT})`, '"git+file://$PWD/source"'],
])('installed from %s, runner runs the example in a sandbox', async (_, prepare, source) => {
  const top = scratchFolder();
  await sh(top, `${COPY}; ${prepare}; npm install --no-audit --global --prefix "$PWD/prefix" ${source}; rm -rf source`);
  const installed = readdirSync(join(top, 'prefix/lib/node_modules/runner'));
  expect(installed.sort()).toEqual([
    'CONTRIBUTING.md',
    'LICENSE',
    'README.md',
    'bin',
    'dist',
    'docs',
    'examples',
    'images',
    'oclif.manifest.json',
    'package.json',
    'runner.schema.json',
  ]);

  expect(brokenLinksIn(join(top, 'prefix/lib/node_modules/runner'))).toEqual([]);

  const command = join(top, 'prefix/bin/runner');
  const script = `${command} run test --sandbox && ${command} -V && ${command} lanes run --help`;
  expect(await inExample(script)).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/pass 1\n[^]*runner\/\d[^]*EXAMPLES/),
  });
});

test("as a project's devDependency, runner runs the example in a sandbox", async () => {
  const top = scratchFolder();
  await sh(top, `${COPY}; ${PACK}`);
  // An audit would ask the registry about our name.
  const install = 'npm install --save-dev --no-audit --silent ./vendor/runner-*.tgz';
  const script = `mkdir vendor && cp ${top}/runner-*.tgz vendor && ${install}`;
  expect(await inExample(`${script} && node_modules/.bin/runner run test --sandbox`)).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('pass 1\n'),
  });
});

test("the name on npm is another's, so the package is private and nothing that it says leads there", async () => {
  expect(JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8')).private).toBe(true);
  const lead = '(npx|bunx|dlx|npm (i|install|add|exec))( -[-a-zA-Z]+)* runner([ @`]|$)|(unpkg|jsdelivr).*/runner';
  const { stdout } = await sh(
    CHECKOUT,
    `git grep -nE '${lead}' src container examples runner.schema.json || [ $? = 1 ]`,
  );
  expect(stdout).toBe('');
});
