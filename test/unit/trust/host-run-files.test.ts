import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { changeSummary } from '../../../src/report/changes';
import { decidesWhatRuns } from '../../../src/trust/control-files';
import { changedBySandboxes, trackControlFiles } from '../../../src/trust/sandbox-changes';
import { project } from '../../support/project';

/** The files that are named after a sandbox has done `work`, and those of them that then need an approval. */
function noticed(files, work, options) {
  const app = project({ '.git/HEAD': '', ...files }, options);
  const caller = { uid: 1, gid: 1, name: 'me', home: app.home, directory: app.root, variables: {} };
  const endSandbox = trackControlFiles(caller, app.root, app.root);
  work(app);
  const named = endSandbox().map((path) => relative(app.root, path));
  return { named, held: changedBySandboxes(caller, app.root).map(({ path }) => relative(app.root, path)) };
}

const HOST_RUN =
  `.vscode/tasks.json .vscode/settings.json web/.vscode/launch.json app.code-workspace .zed/tasks.json .envrc
  .claude/settings.local.json .claude/hooks/lib/check.sh .mcp.json .codex/config.toml .gemini/settings.json opencode.json
  .opencode/plugins/a.js .github/workflows/ci.yml .npmrc .yarnrc.yml .yarn/releases/yarn.cjs .pnpmfile.cjs bunfig.toml
  pnpm-workspace.yaml .cargo/config.toml uv.toml .mvn/extensions.xml`
    .split(/\s+/)
    .sort();
const writing = (paths) => (app) => paths.forEach((path) => app.write(path, 'new'));

test('a file that the host runs is named when it is made, changed or removed, and needs no approval', () => {
  const before = Object.fromEntries(HOST_RUN.map((path) => [path, 'old']));
  const expected = { named: HOST_RUN, held: [] };
  expect(noticed({}, writing(HOST_RUN))).toEqual(expected);
  expect(noticed(before, writing(HOST_RUN))).toEqual(expected);
  expect(noticed(before, (app) => HOST_RUN.forEach((path) => rmSync(app.path(path))))).toEqual(expected);
  expect(HOST_RUN.filter((path) => !decidesWhatRuns(path))).toEqual([]);
});

test("mise's file is named, and still holds up the tasks that come from it", () => {
  expect(noticed({}, writing(['mise.toml', 'justfile'])).named).toEqual(['mise.toml']);
  expect(noticed({}, writing(['mise.local.toml'])).held).toEqual(['mise.local.toml']);
});

test('other files, and those that are written as they were, are not named', () => {
  const others = [
    'src/settings.json',
    'locales/auth.json',
    '.idea/workspace.xml',
    'node_modules/a/.npmrc',
    '.envrc',
    '.github/FUNDING.yml',
  ];
  expect(noticed({ '.envrc': 'new' }, writing(others)).named).toEqual([]);
  expect(noticed({}, writing(['a.js']), { name: '.mvn' }).named).toEqual([]);
});

test('a link in the place of a folder, a large file, and a project of many folders hide nothing', () => {
  const release = (letter) => letter.repeat(100_000);
  const { named } = noticed({ '.yarn/releases/yarn.cjs': release('a') }, (app) => {
    for (let count = 0; count < 2_000; count++) mkdirSync(app.path(`.a${count}`));
    writing(['elsewhere/tasks.json', '.github/workflows/ci.yml'])(app);
    symlinkSync('elsewhere', app.path('.vscode'));
    app.write('.yarn/releases/yarn.cjs', release('b'));
  });
  expect(named).toEqual(['.github/workflows/ci.yml', '.vscode', '.yarn/releases/yarn.cjs']);
});

test('a review lists them first', () => {
  const changes = ['a.js', 'web/.envrc'].map((path) => ({ path, after: { type: 'file' } }));
  expect(changeSummary({ changes, repositories: [], times: [] }, decidesWhatRuns)).toMatch(
    /^ +added +web\/\.envrc +\(decides what runs outside the sandbox\)\n +added +a\.js/,
  );
});
