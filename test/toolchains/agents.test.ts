// The presets of `runner agent`, with the real agents. Each can reach only a server of the test's own.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { removeLeftovers } from '../support/engine';
import { initGit } from '../support/git';
import { modelApi } from '../support/model-api';
import { CHECKOUT } from '../support/paths';
import { PERSONAL_FILE } from '../support/personal';
import { project } from '../support/project';

const KEY = 'the-real-key-of-the-user';
const WORK = `cat .env .env.example; printenv | grep _API_KEY; grep -rls ${KEY.replace('y', '[y]')} /state /etc /proc/[0-9]*/environ
  npm test >/dev/null && echo edited >>deadline.js && git commit -qam 'By the agent'`;

const AGENTS = {
  claude: {
    key: 'ANTHROPIC_API_KEY',
    settings: (address) => `env_vars.ANTHROPIC_BASE_URL = "${address}"`,
    // Its first screen would try its maker's hosts, and give up.
    chosen: ['/state/claude/.claude.json', { hasCompletedOnboarding: true }],
    turn: ['--print', 'work'],
    screen: /trust/,
    login: [
      '/state/claude/.credentials.json',
      { claudeAiOauth: { accessToken: 'a', refreshToken: 'r', expiresAt: 4e12, scopes: ['user:inference'] } },
    ],
    status: [['auth', 'status'], /"loggedIn": true/],
  },
  codex: {
    key: 'OPENAI_API_KEY',
    settings: (address) => `env_vars.OPENAI_BASE_URL = "${address}/v1"`,
    turn: ['exec', 'work'],
    screen: /OpenAI Codex|trust/,
    login: ['/state/codex/auth.json', { auth_mode: 'apikey', OPENAI_API_KEY: 'sk-of-the-login-1234567890' }],
    status: [['login', 'status'], /API key configured/],
  },
  gemini: {
    key: 'GEMINI_API_KEY',
    settings: (address) => `env_vars.GOOGLE_GEMINI_BASE_URL = "${address}"`,
    // With another address for its API, it has to be told how to log in.
    chosen: ['/state/gemini/.gemini/settings.json', { security: { auth: { selectedType: 'gemini-api-key' } } }],
    turn: ['--model', 'gemini-2.5-pro', '--prompt', 'work'],
    screen: /Gemini CLI/,
  },
  opencode: {
    key: 'ANTHROPIC_API_KEY',
    settings(address) {
      const anthropic = { options: { baseURL: `${address}/v1` }, models: { test: {} } };
      return `env_vars.OPENCODE_CONFIG_CONTENT = '${JSON.stringify({ model: 'anthropic/test', provider: { anthropic } })}'`;
    },
    turn: ['run', 'work'],
    screen: /Ask anything/,
    login: ['/state/data/opencode/auth.json', { openai: { type: 'api', key: 'k' } }],
    status: [['auth', 'list'], /1 credential/],
  },
};

describe.each(Object.entries(AGENTS))('%s', (name, { key, settings, chosen, turn, screen, login, status }) => {
  async function user([path, content] = chosen ?? ['/dev/null', {}]) {
    const app = project({ '.env.example': 'SHOWN=1\n', '.gitignore': '.env\nnode_modules\n' });
    cpSync(join(CHECKOUT, 'examples/plain'), app.root, { recursive: true });
    const git = initGit(app);
    git('clone', '.', '../clone');
    git('worktree', 'add', '../linked');
    for (const cwd of ['../clone', '../linked']) {
      app.write(`${cwd}/.env`, 'DB_PASSWORD=example\n');
      onTestFinished(() => app.run('stop --all', { cwd }).then(() => removeLeftovers(app.path(cwd))));
    }
    const api = await modelApi(app, WORK);
    const table = api.tableFor(name, key) + settings(api.address);
    // Another project's agent has logged in. Its run also builds the image, while the CLI can still look up the registry.
    app.write(PERSONAL_FILE, `${table}\ncommand = 'save() { printf %s "$2" >"$1"; }; save'`);
    const saved = await app.run([
      'agent',
      name,
      '--network',
      'none',
      '--no-install',
      '--',
      path,
      JSON.stringify(content),
    ]);
    expect(saved, saved.stderr).toMatchObject({ status: 0 });
    app.write(PERSONAL_FILE, table);
    return { app, git, api, env: { ...api.env, [key]: KEY, RUNNER_TRUST: undefined } };
  }

  test('it edits and commits in a fresh clone and in a linked worktree, and never has the key', async () => {
    const { app, git, api, env } = await user();
    for (const cwd of ['../clone', '../linked']) {
      const { status, stdout, stderr } = await app.run(['agent', name, '--', ...turn], { cwd, env });
      expect([status, stdout], stdout + stderr).toEqual([0, expect.stringContaining('all done')]);
      expect(await app.run(['changes', 'apply', name], { cwd })).toMatchObject({ status: 0 });
      expect([git('-C', cwd, 'log', '-1', '--format=%s'), git('-C', cwd, 'status', '--short')]).toEqual([
        'By the agent',
        '',
      ]);
      expect(app.read(`${cwd}/deadline.js`)).toMatch(/edited\n$/);
    }
    expect([...api.keys]).toEqual([KEY]);
    expect(api.results[0]).toContain('SHOWN=1');
    expect(api.results.join()).not.toMatch(new RegExp(`DB_PASSWORD|${KEY}|/environ|/state/`));
  });

  test('it draws its screen on a terminal', async () => {
    const { app, env } = await user();
    const running = app.terminal(['agent', name], { cwd: '../linked', env });
    await running.waitFor(screen);
    running.type('\x1d');
    expect((await running.ended).status).toBe(0);
  });

  if (login)
    test('it takes the login of another project for its own', async () => {
      const { app, api } = await user(login);
      const { stdout } = await app.run(['agent', name, '--no-install', '--', ...status[0]], {
        cwd: '../clone',
        env: api.env,
      });
      expect(stdout).toMatch(status[1]);
    });
});
