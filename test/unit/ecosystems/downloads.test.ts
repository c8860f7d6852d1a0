import { relative } from 'node:path';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { managerStep } from '../../../src/dependencies/steps';
import { safeFiles } from '../../../src/dependencies/tree-request';
import { plannedTree } from '../../support/trees';

/** A project's installation, and the text of each file that a step with the open network would get. */
function detect(files) {
  const { app, installation, inputs } = plannedTree(files);
  const given = safeFiles(installation, inputs, () => Object.keys(files).map((name) => app.path(name)));
  return {
    installation,
    seen: given && Object.fromEntries([...given].map(([path, text]) => [relative(app.root, path), String(text)])),
  };
}

const NODE = {
  'package.json': '{}',
  'package-lock.json': '{}',
  '.npmrc': 'registry=a\rscript-shell=./evil',
  '.yarnrc': 'yarn-path ./evil\nregistry "a"',
  '.yarnrc.yml': 'plugins: [./evil]\nnpmRegistryServer: a',
  'pnpm-workspace.yaml': 'pnpmfile: ./evil\npackages: [a]',
  'bunfig.toml': 'preload = ["./evil"]\ninstall = { registry = "a", security = "./evil" }',
};

test("no Node.js manager's settings can name a program", () => {
  expect(detect(NODE).seen).toEqual({
    ...NODE,
    '.npmrc': 'registry=a',
    '.yarnrc': 'registry "a"',
    '.yarnrc.yml': '{"npmRegistryServer":"a"}',
    'pnpm-workspace.yaml': '{"packages":["a"]}',
    'bunfig.toml': '[install]\nregistry = "a"\n',
  });
});

test('a fingerprint takes the settings files in a fixed order, so that earlier results stay current', () => {
  expect(detect(NODE).installation.manifests.map((path) => path.split('/').at(-1))).toEqual(Object.keys(NODE));
});

test('pip gets no setup.py, and no requirement that would have to be built', () => {
  const { seen, installation } = detect({
    'pyproject.toml': 'project.dependencies = ["a", "b @ file:///b"]',
    'setup.py': 'evil()',
    'requirements.txt': 'c==1\n-e .\n-r more.in',
    'more.in': './d\ne',
  });
  expect(seen).toMatchObject({ 'setup.py': '', 'requirements.txt': 'c==1\n-r more.in', 'more.in': 'e' });
  expect(managerStep(installation, 'unpack', { SAFE: true }).words).toEqual([
    'pip_unpack',
    '-r',
    'requirements.txt',
    'a',
  ]);
  expect(managerStep(installation, 'install', {}).words).toContain('b @ file:///b');
});

test.each([
  ['[[package]]\nname = "a"', true],
  ['[[package]]\nsource.type = "legacy"', true],
  ['[[package]]\nsource.type = "git"', false],
  ['[[package', false],
])('whether Poetry may download with the lock file %j: %s', (lock, may) => {
  expect(detect({ 'pyproject.toml': '', 'poetry.lock': lock }).seen !== undefined).toBe(may);
});

test("Cargo gets the names of source files, and only its settings' registries", () => {
  const { seen } = detect({
    'Cargo.toml': '',
    'build.rs': 'evil',
    '.cargo/config.toml': 'build.rustc = "./evil"\nregistries.a = { index = "b", credential-provider = "./evil" }',
  });
  expect(seen['build.rs']).toBe('');
  expect(parse(seen['.cargo/config.toml'])).toEqual({ source: {}, registries: { a: { index: 'b' } } });
});
