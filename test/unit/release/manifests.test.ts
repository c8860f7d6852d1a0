import { expect, test } from 'vitest';
import { declaredVersion, versionEdits } from '../../../src/release/manifests';
import { repository } from './repository';

/** Checks that a release of 2.0.0 changes the versions that are written as `<>`, and nothing else. */
function expectBumped(files, extras = []) {
  const at = (version) => Object.entries(files).map(([name, text]) => [name, text.replaceAll('<>', version)]);
  const { git } = repository(Object.fromEntries(at('1.0.0')));
  const edits = versionEdits(
    git,
    '2.0.0',
    extras.map((value) => ({ value })),
  );
  const expected = at('2.0.0').filter(([name]) => files[name].includes('<>'));
  expect(Object.fromEntries(edits.map(({ name, after }) => [name, String(after)]))).toEqual(
    Object.fromEntries(expected),
  );
}

test.each([
  ['plugin.toml', '[plugin]\nversion = "<>"'],
  ['package.json', '\ufeff{ "engines": { "version": "1.0.0" },\r\n\t"version": "<>" }'],
  ['package-lock.json', '{"version":"<>","packages":{"":{"version":"<>"},"a":{"version":"1.0.0"}}}'],
  ['pyproject.toml', "project.version = '<>' # ours\n[tool.poetry]\nversion = '<>'\n[tool.a]\nversion = '1.0.0'"],
  ['setup.cfg', '[metadata]\nversion = <>'],
  ['build.gradle.kts', 'val kotlin_version = "1.0.0"\nversion = "<>"'],
  ['pom.xml', '<project><parent><version>1.0.0</version></parent><version><></version></project>'],
  ['a.gemspec', 's.version = "<>"'],
])("only the project's own version changes in %s", (name, text) => {
  expectBumped({ [name]: text });
});

test("a Cargo workspace's members, path dependencies and lock file follow its version", () => {
  expectBumped({
    'Cargo.toml': '[workspace.package]\nversion = "<>"',
    'a/Cargo.toml':
      'package = { name = "a", version.workspace = true }\ndependencies.b = { path = "../b", version = "=<>" }',
    'b/Cargo.toml': '[package]\nname = "b"\nversion.workspace = true\n[dependencies]\nc = "1.0.0"',
    'Cargo.lock': '[[package]]\nname = "b"\nversion = "<>"\n[[package]]\nname = "b"\nversion = "1.0.0"\nsource = "a"',
  });
});

test('a listed file is bumped too, and a manifest that is also listed only once', () => {
  expectBumped({ 'flake.nix': 'version = "<>";', 'setup.cfg': 'version = <>' }, ['flake.nix', 'setup.cfg']);
});

test.each([
  [{ 'package.json': '{"version":"2.0.0"}', 'Cargo.toml': 'package.version = "1.0.0"' }, '1.0.0'],
  [{ 'package.json': '{}', 'setup.cfg': 'version = 1.0.0' }, '1.0.0'],
  [{ 'a.gemspec': 's.version = "2.0.0"', 'build.gradle': 'version "1.0.0"' }, '1.0.0'],
  [{ 'package-lock.json': '{"version":"1.0.0"}' }, undefined],
])('the version of %j is %s', (files, version) => {
  expect(declaredVersion(repository(files).git)).toBe(version);
});

test('a broken manifest, or a listed file outside the project, is an error that names it', () => {
  expect(() => declaredVersion(repository({ 'Cargo.toml': '[' }).git)).toThrow('cannot read the version in Cargo.toml');
  expect(() => versionEdits(repository().git, '2.0.0', [{ value: '../a' }])).toThrow('../a escapes the project root');
});
