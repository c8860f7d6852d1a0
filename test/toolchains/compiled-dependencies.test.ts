import { expect, test } from 'vitest';
import { initGit } from '../support/git';
import { nodeProject } from '../support/node-project';
import { project } from '../support/project';
import { cargoRegistry, goProxyFolder, npmRegistry } from '../support/registries';

const INSTALLS = ' dependencies  ';

test('Go gets a toolchain that fits go.mod, and its modules from a proxy that is a folder', async () => {
  const proxy = goProxyFolder('example.test/library', { 'library.go': 'package library\nconst Name = "library"\n' });
  const env = { GOPROXY: `file://${proxy}`, GOSUMDB: 'off' };
  const app = project({
    'go.mod': 'module app\n\ngo 1.25.1\n\nrequire example.test/library v1.0.0\n',
    'app_test.go':
      'package app\nimport ("testing"; "example.test/library")\nfunc TestIt(t *testing.T) { t.Log(library.Name) }\n',
  });
  expect(await app.run(`exec --no-install --patch ${proxy} go mod tidy`, { env })).toMatchObject({ status: 0 });
  const git = initGit(app);
  expect(await app.run('run test --sandbox', { env })).toMatchObject({
    status: 0,
    stderr: expect.stringContaining(INSTALLS),
  });
  expect(await app.run('run test --sandbox', { env })).toMatchObject({ status: 0, stderr: '' });
  expect(await app.run('run test --isolated --network none', { env })).toMatchObject({ status: 0 });
  expect(git('status', '--short')).toBe('');
});

test("Cargo fetches from the user's registry, and builds outside the project unless the task looks in target", async () => {
  const registry = await cargoRegistry('library', { 'src/lib.rs': 'pub const NAME: &str = "from the registry";' });
  const app = project({
    'Cargo.toml':
      '[package]\nname = "app"\nversion = "0.1.0"\nedition = "2021"\nrust-version = "1.90"\n[dependencies]\nlibrary = "1"\n',
    'src/main.rs': 'fn main() { println!("{}", library::NAME) }',
    '~/.cargo/config.toml': `source.crates-io.replace-with = "ours"\nsource.ours.registry = "sparse+${registry.address}/"\n`,
  });
  expect(await app.run('exec --no-install cargo generate-lockfile')).toMatchObject({ status: 0 });
  const git = initGit(app);
  const printed = { status: 0, stdout: 'from the registry\n' };
  expect(await app.run('exec --network none cargo run --quiet')).toMatchObject(printed);
  expect(git('status', '--short')).toBe('');
  expect(await app.run(['exec', 'sh', '-c', 'cargo build -q && target/debug/app'])).toMatchObject({
    ...printed,
    stderr: '',
  });
});

const ADDON = {
  'binding.gyp': '{ "targets": [{ "target_name": "addon", "sources": ["addon.c"] }] }',
  'addon.c':
    '#include <node_api.h>\nNAPI_MODULE_INIT() { napi_value text; napi_create_string_utf8(env, "compiled", 8, &text); return text; }',
  'index.js': 'module.exports = require("./build/Release/addon.node");',
};

test.each(['npm', 'pnpm', 'yarn'])('%s compiles a native addon, with the headers of the image', async (manager) => {
  const registry = await npmRegistry(
    { name: 'node-addon-api', version: '1.0.0' },
    {
      name: 'addon',
      version: '1.0.0',
      dependencies: { 'node-addon-api': '1' },
      scripts: { install: 'node-gyp rebuild' },
      files: ADDON,
    },
  );
  const manifest = { dependencies: { addon: '1', 'node-addon-api': '1' }, pnpm: { onlyBuiltDependencies: ['addon'] } };
  const app = await nodeProject(registry, manifest, {}, manager);
  expect(await app.run(['exec', '--network', 'none', 'node', '-p', 'require("addon")'])).toMatchObject({
    stdout: 'compiled\n',
  });
});

test.each([
  ['Make', { Makefile: 'app: app.c\n\t$(CC) -o $@ $<\ncheck: app\n\t./app\n', '.gitignore': '/app' }],
  [
    'CMake',
    {
      'CMakeLists.txt':
        'cmake_minimum_required(VERSION 3.20)\nproject(app C)\nadd_executable(app app.c)\nenable_testing()\nadd_test(NAME runs COMMAND app)',
    },
  ],
])('a %s project builds and tests with no settings', async (_, files) => {
  const app = project({
    ...files,
    'app.c': '#include <stdio.h>\nint main(void) { return !fopen("/state/ran", "w"); }',
  });
  const git = initGit(app);
  expect(await app.run('run test --sandbox')).toMatchObject({ status: 0 });
  expect([(await app.run('exec ls /state/ran')).status, git('status', '--short')]).toEqual([0, '']);
  expect(await app.run('run build --isolated')).toMatchObject({ status: 0 });
});
