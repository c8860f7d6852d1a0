import { expect, test } from 'vitest';
import { registriesFor, restrictedVariables } from '../../../src/sandbox/registries';
import { project } from '../../support/project';

/** What a manager gets in a project with these files, for a task with these variables. */
function settingsFor(manager, files, variables = {}, hasLockFile = false) {
  const { root, home } = project(files);
  const language = manager === 'uv' ? 'python' : 'node';
  const installations = [{ manager, language, workspace: root, hasLockFile }];
  const environment = { root, secrets: new Map(), dependencies: { installations } };
  const caller = { home, variables: {} };
  return {
    registries: () => registriesFor(environment, { packages: [{ name: manager }] }, caller),
    install: () => restrictedVariables(environment, caller, variables),
  };
}

test.each([
  [{}, []],
  [{ '.npmrc': 'ignore-scripts=true' }, []],
  [{ '~/.npmrc': 'ignore-scripts=false' }, []],
  [{ '~/.npmrc': 'ignore-scripts', '.npmrc': 'ignore-scripts=false' }, ['npm', 'yarn', 'berry', 'pnpm', 'bun']],
  [{ '~/.npmrc': 'ignore-scripts=true', '~/.yarnrc.yml': 'enableScripts: true' }, ['npm', 'yarn', 'pnpm', 'bun']],
  [{ '~/.config/pnpm/rc': 'ignore-scripts=true' }, ['pnpm']],
  [{ '~/.config/pnpm/config.yaml': 'ignoreScripts: true' }, ['pnpm']],
  [{ '~/.yarnrc': '--install.ignore-scripts true' }, ['yarn']],
  [{ '~/.yarnrc': 'ignore-scripts true' }, ['yarn']],
  [{ '~/.yarnrc.yml': 'enableScripts: false' }, ['berry']],
  [{ '~/.bunfig.toml': 'install.ignoreScripts = true' }, ['bun']],
])('%j turns scripts off for %j', (files, managers) => {
  expect(settingsFor('npm', files).registries().ignoringScripts).toEqual(managers);
});

test("no spelling of a task's variable loosens a restriction, and the others stay", () => {
  const variables = { NPM_CONFIG_IGNORE_SCRIPTS: 'false', 'npm_config_ignore-scripts': 'false', OTHER: '1' };
  const given = settingsFor('npm', { '~/.npmrc': 'ignore-scripts=true' }, variables).install();
  expect(Object.entries(given).filter(([name]) => /^(npm|OTHER)/i.test(name))).toEqual([
    ['OTHER', '1'],
    ['npm_config_ignore_scripts', 'true'],
  ]);
  expect(settingsFor('npm', {}, variables).install()).toEqual(variables);
});

const AGES = {
  npm: ['~/.npmrc', '.npmrc', (age) => `min-release-age=${age}`, /npm_config_min_release_age":"(\d+)/],
  pnpm: [
    '~/.config/pnpm/config.yaml',
    'pnpm-workspace.yaml',
    (age) => `minimumReleaseAge: ${age}`,
    /release-age=(\d+)/,
  ],
  berry: ['~/.yarnrc.yml', '.yarnrc.yml', (age) => `npmMinimalAgeGate: ${age}m`, /AGE_GATE":"(\d+)/],
  bun: ['~/.bunfig.toml', 'bunfig.toml', (age) => `install.minimumReleaseAge = ${age}`, /release-age=(\d+)/],
  uv: ['~/.config/uv/uv.toml', 'uv.toml', (age) => `exclude-newer = "${age} days"`, /NEWER":"(\d+)/],
};

test.each(Object.keys(AGES))("%s gets the higher of the user's age and the project's", (manager) => {
  const [own, ofProject, line, given] = AGES[manager];
  const ageWith = (age) =>
    given.exec(JSON.stringify(settingsFor(manager, { [own]: line(7), [ofProject]: line(age) }).install()))[1];
  expect([ageWith(0), ageWith(30)]).toEqual(['7', '30']);
});

test.each(Object.keys(AGES))(
  'the age for %s is in what an install is keyed by, and the time is not',
  async (manager) => {
    const [own, , line] = AGES[manager];
    function keyWith(age) {
      const { variables, files } = settingsFor(manager, { [own]: line(age) }).registries();
      return JSON.stringify([variables, files]);
    }
    const first = keyWith(7);
    await new Promise((done) => setTimeout(done, 5));
    expect([keyWith(7) === first, keyWith(8) === first]).toEqual([true, false]);
  },
);

test("a project's date does not undo the user's age, nor its age the user's date", () => {
  const aged = settingsFor('npm', { '~/.npmrc': 'min-release-age=7' }, { npm_config_before: '2999-01-01' }).install();
  expect([aged.npm_config_before, Number(aged.npm_config_min_release_age)]).toEqual([undefined, 7]);
  const dated = settingsFor('npm', { '~/.npmrc': 'before=2020-01-01', '.npmrc': 'min-release-age=0' }).install();
  expect(dated.npm_config_before).toBe('2020-01-01T00:00:00.000Z');
});

test("only the user's exceptions hold", () => {
  const files = {
    '~/.npmrc': 'min-release-age=7\nminimum-release-age=7\nminimum-release-age-exclude[]=@ours/*',
    '~/.yarnrc.yml': 'npmMinimalAgeGate: 7d',
    '.yarnrc.yml': 'npmPreapprovedPackages: ["*"]',
    '.npmrc': 'min-release-age-exclude[]=*',
    'pnpm-workspace.yaml': 'minimumReleaseAgeExclude: ["@ours/*", "*"]',
  };
  expect(settingsFor('pnpm', files).install()).toMatchObject({
    npm_config_min_release_age_exclude: '_',
    YARN_NPM_PREAPPROVED_PACKAGES: '_',
    pnpm_config_minimum_release_age_exclude: '["@ours/*"]',
  });
});

test.each([
  ['berry', 'npmScopes: { a: { npmMinimalAgeGate: 0 } }'],
  ['bun', 'install.minimumReleaseAgeExcludes = ["a"]'],
  ['uv', 'exclude-newer-package.a = false'],
])('%s cannot be made to pass over %s, so only a locked install goes ahead', (manager, text) => {
  const [own, ofProject, line] = AGES[manager];
  const files = { [own]: line(7), [ofProject]: text };
  expect(settingsFor(manager, files).install).toThrow('would loosen your minimum age');
  expect(settingsFor(manager, files, {}, true).install).not.toThrow();
});
