import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pipVariables } from '../../../../src/ecosystems/python/user-settings';
import { scratchFolder } from '../../../support/project';

test.each(['Library/Application Support', 'xdg'])("pip's settings are found in ~/%s", (folder) => {
  const home = scratchFolder();
  mkdirSync(join(home, folder, 'pip'), { recursive: true });
  writeFileSync(join(home, folder, 'pip/pip.conf'), '[global]\nindex-url = https://index.test/simple');
  expect(pipVariables({ home, variables: { XDG_CONFIG_HOME: join(home, 'xdg') } }).PIP_INDEX_URL).toBe(
    'https://index.test/simple',
  );
});

test.each([
  ['[global]\nextra-index-url =\n  https://a\n\n  # none\n\thttps://b\r\ntimeout = 1', 'https://a https://b'],
  ['[global]\n  Extra_Index_Url: https://a\n    https://b\n  timeout = 1', 'https://a https://b'],
  ['[install]\nextra-index-url = https://a\n[global]\nextra-index-url = https://b', 'https://a'],
  ['[search]\nextra-index-url = https://a', undefined],
  ['[global]\nextra-index-url =\ntimeout = 1', undefined],
])('pip reads %j as %s', (text, expected) => {
  const home = scratchFolder();
  writeFileSync(join(home, 'named'), text);
  expect(pipVariables({ home, variables: { PIP_CONFIG_FILE: join(home, 'named') } }).PIP_EXTRA_INDEX_URL).toBe(
    expected,
  );
});
