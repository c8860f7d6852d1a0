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
  ...[
    'opencode.json',
    'opencode.jsonc',
    '.opencode/*.json',
    '.opencode/*.jsonc',
    '.opencode/plugin*/**',
    '.opencode/tool*/**',
  ],
  ...['.cursor/*.json', '.cursor/hooks/**', '.github/hooks/**'],
];

const WORKFLOWS = ['.github/workflows/*', '.github/actions/**', '.gitlab-ci.yml', '.circleci/*.yml'];

const SHELLS = ['.envrc', '.envrc.*', ...mise.files, ...mise.otherFiles.filter((file) => file.endsWith('.toml'))];

/** A file that a download may see whole can name no program. */
const MANAGERS_SETTINGS = MANAGERS.flatMap(({ settingsFiles }) =>
  Object.keys(settingsFiles).filter((file) => settingsFiles[file] !== 'whole'),
);

/** Each is the end of a path. One `*` in a name stands for any part of it, and `**` for all that is below. */
const FILES: readonly string[] = [
  ...EDITORS,
  ...AGENTS,
  ...WORKFLOWS,
  ...SHELLS,
  ...MANAGERS_SETTINGS,
  ...TOOLS.flatMap(({ hostRunFiles = [] }) => hostRunFiles),
];

/** The hidden folders on the way to those files. A link in the place of one could lead to any file. */
const FOLDERS = new Set(FILES.flatMap((file) => /^(\.[^/]+)(\/[^/]+)?(?=\/)/.exec(file)?.slice(0, 2) ?? []));

/** By their first names, or `*`. One regular expression for all would take longer to compile than a search takes. */
const PATTERNS = new Map<string, string[][]>();
for (const pattern of [...FILES, ...FOLDERS]) {
  const names = pattern.toLowerCase().split('/');
  const key = names[0]?.includes('*') ? '*' : (names[0] ?? '');
  PATTERNS.set(key, [...(PATTERNS.get(key) ?? []), names]);
}

/** Rules most files out at once: a match has a hidden name, or the longest word of a pattern that has none. */
const MAY_MATCH = new RegExp(
  ['^\\.', '/\\.', ...new Set(FILES.flatMap((file) => (file.startsWith('.') ? [] : longestWord(file))))].join('|'),
);

function longestWord(pattern: string): string {
  const words = pattern.toLowerCase().split(/\W/);
  return words.reduce((longest, word) => (word.length > longest.length ? word : longest));
}

/** `path` starts at the project's top. Case does not count, as on macOS. */
export function isRunByHost(path: string): boolean {
  const lower = path.toLowerCase();
  if (!MAY_MATCH.test(lower)) return false;
  const names = lower.split('/');
  const startsAt = (key: string, index: number): boolean =>
    PATTERNS.get(key)?.some((pattern) => matches(pattern, names.slice(index))) ?? false;
  return names.some(startsAt) || startsAt('*', names.length - 1);
}

/** Whether a path from the top is one of the few folders that hold such files there. */
export const leadsToHostRun = (path: string): boolean => FOLDERS.has(path);

function matches(pattern: readonly string[], names: readonly string[]): boolean {
  const fits = pattern.at(-1) === '**' ? names.length >= pattern.length : names.length === pattern.length;
  return fits && pattern.every((part, index) => matchesName(part, names[index] ?? ''));
}

function matchesName(pattern: string, name: string): boolean {
  const star = pattern.indexOf('*');
  if (star < 0) return name === pattern;
  return name.startsWith(pattern.slice(0, star)) && name.endsWith(pattern.slice(pattern.lastIndexOf('*') + 1));
}
