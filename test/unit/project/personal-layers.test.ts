import { expect, test } from 'vitest';
import { hideGlobs, HideRules } from '../../../src/model/hide';
import { valuesOf } from '../../../src/settings/answers';
import { requestsOf } from '../../../src/trust/grants';
import { CALLER } from '../../support/environments';
import { personalEnvironment } from '../../support/personal';

const SANDBOXED = '[defaults]\nsandbox = true\n';
const ADDITIONS = `packages = ["ripgrep"]
env_vars = { EDITOR = "vi", TOKEN = { inherit = true } }
patches.dir."~/notes" = "rw"
ssh_agent = true
`;
const RESTRICTIONS = 'hide = [".env"]\nnetwork = "none"\nmemory = "1g"\n';
const SHELL = { interactive: true, mayFailToInstall: true, isShell: true };
const kindsOf = (environment) => requestsOf(environment, CALLER).map(({ kind }) => kind);

test('additions are the weakest layer, and need no approval', () => {
  const environment = personalEnvironment(SANDBOXED + ADDITIONS, 'env_vars.EDITOR = "ed"');
  expect(environment.variables.get('EDITOR').value).toBe('ed');
  expect(environment.packages).toMatchObject([{ origin: { label: '~/.config/runner/config.toml [defaults]' } }]);
  expect(kindsOf(environment)).toEqual([]);
});

test("personal packages leave detection as it is, and the project's version wins", () => {
  const files = { 'package.json': '{}', '.nvmrc': '20' };
  const environment = personalEnvironment(`${SANDBOXED}packages = ["node@22"]`, '', { files });
  expect(valuesOf(environment.packages).findLast((name) => name.startsWith('node'))).toBe('node@20');
  expect(environment.stateKey.value).toBe('default');
  expect(personalEnvironment(SANDBOXED + ADDITIONS, 'image = "alpine"').packages).toEqual([]);
});

test.each([{ isolated: true }, { locked: true }, { cluster: true }])('%j keeps only the restrictions', (flags) => {
  const personal = `[defaults]\n${ADDITIONS}${RESTRICTIONS}[packages.git]\napt = ["other"]\n[shell]\nprogram = "zsh"`;
  const environment = personalEnvironment(personal, '', { flags, adHoc: SHELL });
  expect(environment).toMatchObject({ packages: [], patches: [], sshAgent: undefined, network: { value: 'none' } });
  expect([environment.variables.size, environment.images.definitions.size]).toEqual([0, 0]);
  expect([valuesOf(environment.hide), environment.memory.value]).toEqual([['.env'], 2 ** 30]);
});

test.each([
  [SANDBOXED, '', {}, true, []],
  [SANDBOXED, 'sandbox = false', {}, false, ['host']],
  [SANDBOXED + RESTRICTIONS, 'sandbox = false', { host: true }, false, []],
  [`[defaults]\n${RESTRICTIONS}`, '', {}, false, ['host']],
  [`[defaults]\nsandbox = false\n${RESTRICTIONS}`, '', {}, false, []],
  [`[defaults]\n${ADDITIONS}`, '', {}, false, []],
  ['[defaults]\nprofile = "p"\n[profiles.p]\nsandbox = true', 'profile = ""', {}, true, []],
  [`${SANDBOXED}[profiles.p]\nsandbox = false`, 'profile = "p"', {}, true, []],
])('%j with %j and %j: sandboxed is %s, and it asks for %j', (personal, own, flags, isSandboxed, kinds) => {
  const environment = personalEnvironment(personal, own, { flags });
  expect([environment.sandbox.value, kindsOf(environment)]).toEqual([isSandboxed, kinds]);
  if (!isSandboxed) expect(environment).toMatchObject({ hide: [], network: undefined, memory: undefined });
});

test('`sandbox = false` takes no minimal task out of its sandbox', () => {
  const files = { 'fledge.toml': '', 'minimal.toml': '[tasks.t]\nexec = "true"' };
  expect(personalEnvironment('[defaults]\nsandbox = false', '', { files }).sandbox.value).toBe(true);
});

test('a project that names a personal profile has to ask for what that gives', () => {
  const profile = '[profiles.cloud]\npatches.dir."~/.aws" = "ro"';
  expect(kindsOf(personalEnvironment(SANDBOXED + profile, 'profile = "cloud"'))).toEqual(['profile', 'read']);
  const kindsWith = (table) => kindsOf(personalEnvironment(`${SANDBOXED}[profiles.p]\n${table}`, 'profile = "p"'));
  expect([kindsWith('env_vars.TOKEN = "mine"'), kindsWith('network = "none"')]).toEqual([['profile'], []]);
  expect(kindsOf(personalEnvironment(`${SANDBOXED}profile = "cloud"\n${profile}`))).toEqual([]);
});

test.each([
  ['hide = ["!.env.live"]', {}, [true, false]],
  ['hide = [".env*", "!.env.*"]', {}, [true, false]],
  ['hide = [".env*"]', {}, [true, true]],
  ['hide = ["!.env.live"]', { hide: ['!.env.live'] }, [false, false]],
])("%j and %j against the user's own `hide`", (own, flags, hidden) => {
  const rules = new HideRules(hideGlobs([personalEnvironment(`${SANDBOXED}hide = [".env.live"]`, own, { flags })]));
  expect(['.env.live', '.env.example'].map((path) => rules.hides(path))).toEqual(hidden);
});

test.each([
  ['"*.key", "!public.key"', '"public.key", "!other"', 'public.key', true],
  ['"*.key", "!public.key"', '"*.pem", "!other"', 'public.key', false],
  ['"config/key"', '', 'packages/a/config/key', true],
  ['"/key"', '', 'packages/a/key', true],
])('with [%s] of the user and [%s] of the project, %s is hidden: %s', (personal, own, path, isHidden) => {
  const environment = personalEnvironment(`${SANDBOXED}hide = [${personal}]`, `hide = [${own}]`);
  expect(new HideRules(hideGlobs([environment])).hides(path)).toBe(isHidden);
});

test('only a shell gets the package of its program, and the dotfiles that exist', () => {
  const personal = `${SANDBOXED}[shell]\nprogram = "/bin/zsh"\npackages = ["jq"]\ndotfiles = ["~/.zshrc", "~/.gone"]`;
  const files = { '~/.zshrc': '' };
  const shell = personalEnvironment(personal, '', { files, adHoc: SHELL });
  expect(valuesOf(shell.packages)).toEqual(['zsh', 'jq']);
  expect(valuesOf(shell.patches)).toMatchObject([{ path: expect.stringMatching(/\.zshrc$/), writable: false }]);
  expect(shell.warnings).toMatchObject([{ message: expect.stringContaining('.gone is left out') }]);
  expect(personalEnvironment(personal, '', { files })).toMatchObject({ packages: [], patches: [] });
});
