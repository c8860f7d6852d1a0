import { expect, test } from 'vitest';
import { detected } from '../../support/detection';

const execIn = (files, command) => detected(files, { argv: Array.isArray(command) ? command : command.split(' ') });
const defaults = (text) => ({ 'runner.toml': `[defaults]\n${text}` });
const lock = (text) => ({ 'runner.lock': `version = 2\n${text}` });

test.each([
  ['npx create-vite', {}, ['node@24']],
  ['npx -v', { '.nvmrc': '22' }, ['node@22']],
  ['pnpm dlx x', {}, ['node@24', 'pnpm@10']],
  ['uvx ruff', {}, ['python', 'uv']],
  ['cargo new x', {}, ['rust']],
  ['go version', lock('detection = 2'), ['go']],
  ['go version', defaults('packages = ["jq", "tree"]'), ['go', 'jq', 'tree']],
  ['go version', { 'package.json': '{}' }, ['go', 'node@24']],
  ['pnpm -v', defaults('packages = ["node@20"]'), ['node@20', 'pnpm@10']],
  [['sh', '-c', 'cd x && A=1 npm init'], {}, ['node@24']],
])('exec %j with %j has %j, and keeps its downloads', (command, files, expected) => {
  const { packages, environment } = execIn(files, command);
  expect(packages.toSorted()).toEqual([...expected, 'git', 'small-tools'].sort());
  expect(environment.stateKey?.value).toBe('default');
});

test.each([
  ['npx', defaults('image = "mine"')],
  ['npx', defaults('packages = []')],
  ['npx', defaults('setup = ["install-node"]')],
  ['npx', lock('')],
  ['npx', { 'runner.lock': 'version = 1' }],
  ['npx', { 'package.json': '{}', '.nvmrc': '20' }],
  ['npx', defaults('packages = ["node"]')],
  ['npx', defaults('packages = ["nodejs"]')],
  ['npx', defaults('packages = ["eslint"]')],
  ['npx', { 'runner.toml': 'defaults.packages = ["own"]\npackages.own.needs = ["node@20"]' }],
  ['yarn', defaults('packages = ["npm:@yarnpkg/cli-dist@4"]')],
  ['python', defaults('packages = ["conda:numpy"]')],
  ['cargo', defaults('packages = ["apt:cargo"]')],
  ['./go', {}],
  [['echo', 'ready; go on'], {}],
  ['constructor', {}],
])('exec %j with %j has what any other command would', (command, files) => {
  const [one, other] = [command, 'true'].map((each) => execIn(files, each));
  expect([one.packages, one.environment.stateKey]).toEqual([other.packages, other.environment.stateKey]);
});
