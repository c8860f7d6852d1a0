import { expect, test } from 'vitest';
import { findAgent } from '../../../src/project/agents';
import { loginIn, withLogin } from '../../../src/sandbox/login-fields';

const keptOf = (agent, name) =>
  [...findAgent({ agents: new Map() }, agent).login].find(([path]) => path.endsWith(name))[1];

test.each([
  [
    'claude',
    '/.claude.json',
    { hasCompletedOnboarding: true },
    {
      mcpServers: { a: { command: 'x' } },
      projects: { '/': { hasTrustDialogAccepted: true } },
      primaryApiKey: { command: 'x' },
    },
  ],
  ['codex', 'auth.json', { OPENAI_API_KEY: null, tokens: { access_token: 'a' } }, { auth_mode: [{ command: 'x' }] }],
  [
    'gemini',
    'oauth_creds.json',
    { refresh_token: 'r' },
    { type: 'external_account', credential_source: { executable: { command: 'x' } } },
  ],
  [
    'gemini',
    'settings.json',
    { security: { auth: { selectedType: 'oauth-personal' } } },
    { hooks: { SessionStart: [] } },
  ],
  [
    'opencode',
    'auth.json',
    { openai: { key: 'k', type: 'api' } },
    { 'https://a.test': { type: 'wellknown', key: 'A', token: 'x' } },
  ],
])("of %s's %s, only the login goes on", (agent, name, login, rest) => {
  const kept = keptOf(agent, name);
  const text = JSON.stringify({ ...rest, ...login });
  expect(JSON.parse(loginIn(text, kept))).toEqual(login);
  expect(JSON.parse(withLogin('', text, kept))).toEqual(login);
});

test("a login takes the place of a file's own, and the rest of the file stays", () => {
  const [kept, text] = [['a.token', 'a.old', 'b'], '{"a":{"old":1,"theme":"dark"},"b":[1],"c":{}}'];
  expect(JSON.parse(withLogin(text, '{"a":{"token":2}}', kept))).toEqual({ a: { theme: 'dark', token: 2 }, c: {} });
  expect(withLogin('{"a":{"token":2}}', '', kept)).toBe('');
});

test('a file that is half written is no logout, and the order of fields is no change', () => {
  expect(['{"a":', '[]', ''].map((text) => loginIn(text, ['a']))).toEqual([undefined, undefined, '']);
  expect(loginIn('{"b":1,"a":1}', ['*'])).toBe(loginIn('{"a":1,"b":1}', ['*']));
  expect([loginIn('token', true), withLogin('old', 'token', true)]).toEqual(['token', 'token']);
});
