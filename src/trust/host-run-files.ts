// The files of a project that other programs run or obey without being asked to. runner only names changes to them.
import { TOOLS, MANAGERS } from '../ecosystems/index.js';
import { mise } from '../ecosystems/task-sources/mise.js';

const EDITORS = [
  ...['.vscode/*.json', '*.code-workspace', '.zed/*.json', '.helix/*.toml', '.devcontainer/**', '.devcontainer.json'],
  // JetBrains' editors rewrite their other files all day.
  ...['.idea/runConfigurations/*', '.idea/watcherTasks.xml', '.idea/startup.xml', '.run/*.xml'],
  ...['.nvim.lua', '.nvimrc', '.exrc', '.dir-locals.el'],
];

const AGENTS = [
  ...['.mcp.json', '.claude/settings*.json', '.claude/hooks/**', '.claude/commands/**', '.claude/agents/**'],
  ...['.claude/skills/**', '.codex/*.toml', '.codex/*.json', '.codex/hooks/**', '.codex/rules/**'],
  ...['.gemini/settings.json', '.gemini/.env', '.gemini/hooks/**', '.gemini/commands/**', '.gemini/extensions/**'],
  ...['opencode.json', 'opencode.jsonc', '.opencode/*.json*', '.opencode/plugin*/**', '.opencode/tool*/**'],
  ...['.cursor/*.json', '.cursor/hooks/**', '.github/hooks/**'],
];

const WORKFLOWS = ['.github/workflows/*', '.github/actions/**', '.gitlab-ci.yml', '.circleci/*.yml'];

const SHELLS = ['.envrc', '.envrc.*', ...mise.files, ...mise.otherFiles.filter((file) => file.endsWith('.toml'))];

/** A file that a download may see whole can name no program. */
const MANAGERS_SETTINGS = MANAGERS.flatMap(({ settingsFiles }) =>
  Object.keys(settingsFiles).filter((file) => settingsFiles[file] !== 'whole'),
);

/** Each is the end of a path. `*` stands for any part of one name, and `**` for all that is below. */
export const HOST_RUN_FILES: readonly string[] = [
  ...EDITORS,
  ...AGENTS,
  ...WORKFLOWS,
  ...SHELLS,
  ...MANAGERS_SETTINGS,
  ...TOOLS.flatMap(({ hostRunFiles = [] }) => hostRunFiles),
];

/** The hidden folders on the way to those files. A link in the place of one could lead to any file. */
export const HOST_RUN_FOLDERS: readonly string[] = [
  ...new Set(HOST_RUN_FILES.flatMap((file) => /^(\.[^/]+)(\/[^/]+)?(?=\/)/.exec(file)?.slice(0, 2) ?? [])),
];
