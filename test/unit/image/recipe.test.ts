import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { prefixesOf } from '../../../src/image/conda/prefixes';
import { matchSpec } from '../../../src/image/conda/versions';
import { imageSpecFor } from '../../../src/image/image-spec';
import { readLock } from '../../../src/image/lock-file';
import { pinsFor } from '../../../src/image/pins';
import { recipeFor } from '../../../src/image/recipe';
import { catalogue, minimalNames } from '../../../src/model/catalogue';
import { DiskFolder } from '../../../src/project/detection/folder';
import { format1Packages } from '../../../src/ecosystems/format-1';
import { CHECKOUT } from '../../support/paths';
import { project } from '../../support/project';

const blueprintOf = (names, { format1Lock = false, minimal = false } = {}) =>
  imageSpecFor({
    packages: names.map((value) => ({ value, origin: { label: 'test', minimal } })),
    setup: [],
    images: { definitions: new Map(), format1Lock },
  });
const imageSpec = (...names) => blueprintOf(names);
const dockerfile = (...names) => recipeFor(imageSpec(...names)).build.dockerfile;

test('every name in the catalogue and the stacks makes a recipe, or is known to have no source', () => {
  const stacks = Object.values(parse(readFileSync(join(CHECKOUT, 'images/stacks.toml'), 'utf8')));
  const { packages, unavailable } = catalogue();
  expect(
    stacks.flatMap((stack) => stack.packages).filter((name) => !packages.has(name) && !unavailable.includes(name)),
  ).toEqual([]);
  for (const name of packages.keys()) expect(dockerfile(name)).toMatch(/install\.sh","(apt|npm|pip|conda)"/);
});

test('the order of packages does not change the tag, and a small one comes after the toolchains', () => {
  expect(recipeFor(imageSpec('jq', 'rust', 'git')).tag).toBe(recipeFor(imageSpec('git', 'jq', 'rust')).tag);
  const [toolchains] = dockerfile('node@22', 'pnpm', 'rust').split('FROM packages');
  expect(dockerfile('age', 'node@22', 'pnpm', 'rust').startsWith(toolchains)).toBe(true);
});

test.each([
  [['pnpm'], '26'],
  [['node'], '*'],
  [['node@22', 'node-lts', 'pnpm'], '22'],
  [['node@22', 'node@24', 'node'], '24'],
])('%j has one Node.js: %s', (names, version) => {
  expect(dockerfile(...names).match(/(?<=# Node\.js ).*/g)).toEqual([version]);
});

test.each(['go', 'rust', 'python'])("with a lock of format 1, %s is Debian's, unless it has a version", (name) => {
  const format1 = (text) => recipeFor(blueprintOf([text], { format1Lock: true })).build.dockerfile;
  expect(format1(name)).not.toContain('--from');
  expect(format1(`${name}@1.2`)).toMatch(/ARG \w+_IMAGE=\w+:1\.2[^]*COPY --from/);
});

const condaSpecs = (...names) =>
  prefixesOf(imageSpec(...names).packages).map(({ specs }) =>
    specs.map(({ name, version }) => matchSpec(name, version)),
  );

test.each([
  [['python'], []],
  [['go'], [['go-cgo >=1.26']]],
  [['go@1.24'], [['go-cgo 1.24.*']]],
  [['go@>=1.99.1'], [['go-cgo >=1.99.1']]],
  [['conda:go@1.24.3'], [['go-cgo 1.24.3.*']]],
  [['python@>= 3.9.*, <3.12'], [['python >=3.10,<3.12', 'pip']]],
  [['python@>=3.8,<3.10'], [['python >=3.8,<3.10', 'pip']]],
  [['python@>3.8,!=3.10.*'], [['python >3.8,!=3.10.*', 'pip']]],
  [['python@==3.11.*'], [['python ==3.11.*', 'pip']]],
  [
    ['python@3.11', 'conda:pytest', 'poetry'],
    [['poetry >=2.1'], ['pytest', 'python 3.11.*', 'pip']],
  ],
])('%j asks conda-forge for %j', (names, specs) => expect(condaSpecs(...names)).toEqual(specs));

const installs = (name, options) =>
  blueprintOf([name], options)
    .packages.find((selected) => selected.name === name)
    .apt.map((spec) => spec.name);

test.each([
  ['delta', ['git-delta']],
  ['mpc', ['libmpc-dev']],
  ['re', ['libre-ocaml-dev']],
  ['calendar', ['libcalendar-ocaml-dev']],
  ['pi', []],
])("%s is minimal's package in minimal's files, and Debian's elsewhere or with a lock of format 1", (name, apt) => {
  expect(installs(name, { minimal: true })).toEqual(apt);
  expect([installs(name), installs(name, { minimal: true, format1Lock: true })]).toEqual([[name], [name]]);
  expect(blueprintOf([name], { minimal: true }).id).not.toBe(imageSpec(name).id);
});

test("each of minimal's names has one meaning, or is refused", () => {
  const lists = [catalogue(), minimalNames()].flatMap(({ packages, unavailable }) => [
    ...packages.keys(),
    ...unavailable,
  ]);
  expect(lists.filter((name, index) => lists.indexOf(name) !== index)).toEqual([]);
  for (const name of minimalNames().packages.keys())
    expect(recipeFor(blueprintOf([name], { minimal: true })).build.dockerfile).toMatch(/"(apt|npm)"/);
  for (const name of minimalNames().unavailable)
    expect(() => blueprintOf([name], { minimal: true })).toThrow('knows no source');
  expect([installs('lazygit', { minimal: true }), installs('cowsay', { minimal: true })]).toEqual([
    ['lazygit'],
    ['cowsay'],
  ]);
});

test('projects whose lower bounds are below the floor share one image', () => {
  const tags = ['go', 'go@>=1.21', 'go@>=1.25.1', 'go@>1.22', 'go@1.25'].map((name) => recipeFor(imageSpec(name)).tag);
  expect(tags.map((tag) => tag === tags[0])).toEqual([true, true, true, true, false]);
});

test.each([
  'jq; id',
  'jq\nRUN id',
  '-o',
  'jq-',
  'jq@1 2',
  'jq@$(id)',
  'node@22\nRUN id',
  'go@1\nRUN id',
  'go@1/x',
  'npm:a/b',
  'npm:a@file:/x',
  'npm:x.tgz',
  'npm:--x',
  'pip:-e',
  'pip:a@1;x',
  'conda:other::jq',
  'conda:a/b',
  'conda:--file',
  'conda:x.conda',
  'conda:jq[url=x]',
  'conda:jq@1 build',
  'conda:jq@>=1\nRUN id',
  'python@>=3.9,',
  'rust@stable',
  'apt:',
  'git@',
])('%j is refused', (name) =>
  expect(() => imageSpec(name)).toThrow(/is not a (package name|version)|no package named/),
);

test('a lock file of format 1 still fits its project, and its pins carry over to a changed one', () => {
  const lock = readLock(
    project({
      'runner.lock': `version = 1
        [[environment]]
        packages = ["jq", "node@22", "pnpm"]
        base = "debian:trixie-slim"
        recipe = "5cf91e404fc8a56d"
        architecture = "amd64"
        base_digest = "sha256:0123"
        locked_at = "2026-12-01T00:00:00Z"
        installed = { "apt:jq" = "1.7.1-6", node = "22.1.0", "npm:pnpm" = "12.0.0", "date:pnpm" = "2026-12-01T00:00:00Z" }`,
    }).root,
  );
  const locked = (architecture, ...names) =>
    recipeFor(imageSpec(...names), pinsFor(lock, imageSpec(...names), architecture));
  expect(locked('amd64', 'jq', 'node@22', 'pnpm').pins.entry).toBe(lock[0]);

  const grown = locked('amd64', 'jq', 'less', 'node@24', 'pnpm');
  expect([grown.pins.entry, grown.build.files['apt.pins']]).toEqual([undefined, 'jq 1.7.1-6\n']);
  expect(grown.build.dockerfile).toMatch(/Node\.js 24\n[^]*"pnpm@12\.0\.0","2026-12-01T00:00:00Z"/);

  const elsewhere = locked('arm64', 'jq', 'node@22', 'pnpm');
  expect([elsewhere.build.files['apt.pins'], elsewhere.build.dockerfile]).toEqual([
    undefined,
    expect.stringContaining('Node.js 22.1.0'),
  ]);
});

test.each([
  [{}, {}, ['node-lts']],
  [{ engines: { node: '>=20 <23' } }, { 'yarn.lock': '' }, ['node@>=20 <23', 'yarn']],
  [
    { engines: { node: '20' }, packageManager: 'pnpm@9.1.0+sha512.abc' },
    { '.nvmrc': 'lts/jod # ours\r\n' },
    ['node@22', 'pnpm@9.1.0'],
  ],
  [{ packageManager: 'yarn@4.5.0' }, { '.node-version': 'v24.1.0' }, ['node@24.1.0', 'npm:@yarnpkg/cli-dist@4.5.0']],
])('%j with %j is detected as %j for a lock of format 1', (manifest, files, expected) => {
  const { root } = project({ 'package.json': JSON.stringify(manifest), ...files });
  const names = format1Packages(new DiskFolder(root), '').map(({ value }) => value);
  expect(names).toEqual(expected);
  expect(dockerfile(...names)).toContain('COPY node');
});

test.each([
  ['ruby@3.3', 2, 'apt'],
  ['ruby@3', 2, 'apt'],
  ['ruby@3.3.6', 2, 'conda'],
  ['ruby@3.4', 2, 'conda'],
  ['ruby@3.4', 1, 'apt'],
  ['php@8.4', 2, 'apt'],
  ['php@8.5', undefined, 'conda'],
])('%s under a lock of detection %s comes from %s', (value, lockedDetection, source) => {
  const images = { definitions: new Map(), lockedDetection };
  const [selected] = imageSpecFor({ packages: [{ value, origin: { label: 'test' } }], setup: [], images }).packages;
  expect(selected[source].map(({ name, version }) => `${name}@${version}`)).toEqual([value]);
});
