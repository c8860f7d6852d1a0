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
