import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { INSTALLS, LIBRARY, MANAGERS, nodeProject, packageJson } from '../support/node-project';
import { asUser } from '../support/other-user';
import { npmRegistry } from '../support/registries';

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

// These managers begin a new tree from a copy of the last one.
test.each(['npm', 'pnpm', 'berry'])(
  '%s follows a lock file that upgrades one package and drops another',
  async (manager) => {
    const registry = await npmRegistry(...LIBRARY, { name: 'extra', version: '1.0.0' });
    const app = await nodeProject(registry, { dependencies: { library: '1.0.0', extra: '1.0.0' } }, {}, manager);
    const show = `['library', 'extra'].map((name) => { try { return require(name) } catch { return 'none' } }).join()`;
    const found = async () => (await app.run(['exec', 'node', '-p', show])).stdout;
    expect(await found()).toBe('library 1.0.0,extra 1.0.0\n');
    app.write(
      'package.json',
      packageJson({ ...JSON.parse(app.read('package.json')), dependencies: { library: '2.0.0' } }),
    );
    await app.relock();
    expect(await found()).toBe('library 2.0.0,none\n');
  },
);

const BUILT = {
  name: 'built',
  version: '1.0.0',
  dependencies: { library: '1.0.0' },
  scripts: { postinstall: 'node build.js' },
  files: {
    'build.js': 'require("fs").writeFileSync("id", `${require("library")} ${Math.random()}`)',
    'index.js': 'module.exports = require("fs").readFileSync(`${__dirname}/id`, "utf8")',
  },
};
const SHOW = `
  const found = (name) => { try { return require(require.resolve(name, { paths: ['packages/web'] })) } catch { return null } };
  const read = (path) => require('fs').readFileSync(path, 'utf8');
  const tool = String(require('child_process').execSync('PATH=packages/web/node_modules/.bin:node_modules/.bin:$PATH tool'));
  console.log(JSON.stringify({ built: found('built'), library: found('library'), extra: found('extra'), code: read('generated'), tool }))`;

test.each(Object.keys(MANAGERS))(
  'in a %s workspace, scripts run when their inputs change, and adding a package installs once',
  async (manager) => {
    const versions = ['1.0.0', '2.0.0'].map((version) => ({ name: 'library', version }));
    const registry = await npmRegistry(...versions, BUILT, { name: 'extra', version: '1.0.0' });
    const sibling = manager === 'npm' || manager === 'yarn' ? '*' : 'workspace:*';
    const root = {
      private: true,
      workspaces: ['packages/*'],
      dependencies: { library: '1.0.0' },
      scripts: { postinstall: 'cat schema packages/tool/generated/name >generated' },
      pnpm: { onlyBuiltDependencies: ['built'] },
      trustedDependencies: ['built'],
    };
    const web = { name: 'web', dependencies: { tool: sibling, built: '1.0.0', library: '2.0.0' } };
    const files = {
      ...(manager === 'pnpm' && { 'pnpm-workspace.yaml': 'packages: ["packages/*"]\n' }),
      'packages/tool/package.json': packageJson({
        name: 'tool',
        // Berry links no program that is yet to be built.
        bin: { tool: manager === 'berry' ? 'tool.sh' : 'generated/tool.sh' },
        scripts: { postinstall: 'mkdir -p generated && cat tool.sh >generated/tool.sh && printf tool >generated/name' },
      }),
      'packages/tool/tool.sh': '#!/bin/sh\nprintf ran',
      'packages/web/package.json': packageJson(web),
      'show.js': SHOW,
      schema: 'one ',
    };
    const app = await nodeProject(registry, root, files, manager);
    async function show(...flags) {
      const { status, stdout, stderr } = await app.run(['exec', ...flags, 'node', 'show.js']);
      expect(status, stderr).toBe(0);
      return { ...JSON.parse(stdout), installs: stderr.includes(INSTALLS) };
    }

    const first = await show();
    expect(first).toEqual({
      built: expect.stringMatching(/^library 1.0.0 /),
      library: 'library 2.0.0',
      extra: null,
      code: 'one tool',
      tool: 'ran',
      installs: true,
    });
    app.write('unrelated', '');
    app.write('package.json', app.read('package.json').replace('1.0.0', '1.1.0'));
    expect(await show()).toEqual({ ...first, installs: false });

    // The dependency's script is not run again for the project's.
    app.write('schema', 'two ');
    expect(await show()).toEqual({ ...first, code: 'two tool' });

    const requests = registry.requests.length;
    const reviewed = await show('--review', '--network', 'none');
    expect(reviewed).toEqual({ ...first, code: 'two tool', built: expect.stringMatching(/^library 1.0.0 /) });
    expect([reviewed.built === first.built, registry.requests.length]).toEqual([false, requests]);

    const added = await app.run(['exec', ...MANAGERS[manager].add.split(' '), 'extra'], { cwd: 'packages/web' });
    expect(added.status, added.stderr).toBe(0);
    expect(await show()).toMatchObject({
      extra: 'extra 1.0.0',
      built: expect.any(String),
      code: 'two tool',
      installs: false,
    });
    expect([app.read('packages/web/package.json').includes('extra'), app.hasModules()]).toEqual([true, false]);

    // This tree starts from the first one, where the manager can update that.
    app.write('packages/web/package.json', packageJson({ ...web, dependencies: { tool: sibling, extra: '1.0.0' } }));
    await app.relock();
    expect(await show()).toMatchObject({ built: null, library: 'library 1.0.0', extra: 'extra 1.0.0', tool: 'ran' });
  },
);

const USES = { dependencies: { library: '1.0.0' } };
const PNPM_MEMBERS = { 'pnpm-workspace.yaml': 'packages: [web, lib]\n' };

test.each([
  ['a lock file for each package', 'pnpm', {}, { ...PNPM_MEMBERS, '.npmrc': 'shared-workspace-lockfile=false' }, USES],
  [
    'nested workspaces',
    'berry',
    { workspaces: ['lib'] },
    { 'lib/package.json': packageJson({ name: 'lib', workspaces: ['../web'] }) },
    USES,
  ],
  [
    'an injected package that has to be built',
    'pnpm',
    {},
    {
      'pnpm-workspace.yaml': 'packages: [web, lib]\ndedupeInjectedDeps: false\n',
      'lib/package.json': packageJson({
        name: 'library',
        main: 'generated',
        files: ['generated'],
        scripts: { prepare: `echo "module.exports = 'library 1.0.0'" >generated` },
      }),
    },
    { dependencies: { library: 'workspace:*' }, dependenciesMeta: { library: { injected: true } } },
  ],
])('a workspace with %s installs', async (_, manager, root, files, web) => {
  const all = { ...files, 'web/package.json': packageJson({ name: 'web', ...web }) };
  const app = await nodeProject(await npmRegistry(...LIBRARY), { private: true, ...root }, all, manager);
  const { stdout, stderr } = await app.run(['exec', 'sh', '-c', 'cd web && node -p "require(\'library\')"']);
  expect(stdout, stderr).toBe('library 1.0.0\n');
});
