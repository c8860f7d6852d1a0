import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { readPersonal } from '../../../src/project/personal';
import { currentCaller } from '../../../src/system/caller';
import { PERSONAL_FILE, projectOfUser } from '../../support/personal';

const read = () => readPersonal(currentCaller());

test.each([
  ['[defaults]\nsandbox = tru', 2, 'is not valid TOML'],
  ['[defaults]\nsandbox = "true"', 2, 'must be true or false'],
  ['\nsandbox = true', 2, 'would be ignored'],
  ['[default]\n\nhide = [".env"]', 3, 'would be ignored'],
  ['[defaults]\nhidden = ".env"', 2, 'would be ignored'],
  ['[defaults]\nsandbx = true', 2, 'would be ignored'],
  ['[shell]\nprogram = "zsh"\nnetwork = "none"', 3, 'would be ignored'],
  ['[defaults]\nprofile = "strict"', 2, 'names no profile'],
  ['[defaults]\nenv_file = ".env.mine"', 2, 'must be an absolute path'],
  ['[profiles.a]\npatches.dir.cache = "rw"', 2, 'must be an absolute path'],
  ['[shell]\ndotfiles = [".zshrc"]', 2, 'must be an absolute path'],
  [Buffer.from('[defaults]\n# caf\xe9', 'latin1'), 2, 'is not UTF-8'],
])('%j is refused at line %i', (text, line, message) => {
  projectOfUser(text);
  const location = expect.objectContaining({ file: PERSONAL_FILE, line });
  expect(read).toThrow(expect.objectContaining({ message: expect.stringContaining(message), location }));
});

test('no file is no settings, but a link that leads nowhere may stand for one', () => {
  const app = projectOfUser(undefined);
  expect(read().layers).toEqual([]);
  mkdirSync(app.path('~/.config'));
  symlinkSync('/nowhere', dirname(app.path(PERSONAL_FILE)));
  expect(read).toThrow(`cannot read ${PERSONAL_FILE}`);
});

test('an unknown key that restricts nothing is a warning', () => {
  projectOfUser('[shell]\nprogam = "zsh"');
  expect(read().warnings).toMatchObject([{ hint: expect.stringContaining('program') }]);
});
