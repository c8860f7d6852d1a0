import { expect, test } from 'vitest';
import { tomlWithoutVersion } from '../../../src/ecosystems/manifests';

test.each([
  ['Cargo.toml', '[package]\nname = "app"\nversion = "OWN"\n\n[dependencies.a]\nversion = "OTHER"\n'],
  ['pyproject.toml', '[project]\nversion = "OWN"\n\n[tool.a]\nversion = "OTHER"\n'],
  [
    'Cargo.lock',
    '[[package]]\nname = "a"\nversion = "OTHER"\nsource = "registry+x"\n\n[[package]]\nname = "app"\nversion = "OWN"\n',
  ],
  [
    'uv.lock',
    '[[package]]\nname = "app"\nversion = "OWN"\nsource = { editable = "." }\n\n[[package]]\nname = "a"\nversion = "OTHER"\nsource = { registry = "x" }\n',
  ],
])("%s loses the project's own version, and no other", (name, text) => {
  expect(tomlWithoutVersion(name, text)).toBe(text.replace('version = "OWN"\n', ''));
});
