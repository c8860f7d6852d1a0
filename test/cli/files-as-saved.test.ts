import { describe, expect, test } from 'vitest';
import { project } from '../support/project';

const FILES = {
  'minimal.toml': '[tasks."bâtir"]\nbash = """\n  if true; then\n    echo "é $WHO"\n  fi\n"""\n',
  'fledge.toml':
    '[tasks."検査"]\ncmd = """\nfor word in a b; do\n  echo $word\ndone\n"""\ndeps = ["bâtir"]\n[lanes.ci]\nsteps = [\n  "検査",\n  "último",\n]\n',
  'Taskfile.tsk': 'WORD = ñ\n\núltimo {\n    if $WORD == ñ {\n        echo $WORD\n    }\n}\n',
  'runner.toml': '[defaults]\nenv_vars.WHO = "Zoë"\n',
};

const FORMS = {
  'as they are': (text) => text,
  'with a byte-order mark': (text) => `\uFEFF${text}`,
  'as UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  'as big-endian UTF-16 with CRLF': (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', '\r\n')}`, 'utf16le').swap16(),
  'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
  'with no final newline': (text) => text.trimEnd(),
  'with tabs': (text) => text.replaceAll('  ', '\t').replaceAll(' = ', '\t=\t'),
  'with trailing spaces': (text) => text.replaceAll('\n', '  \n'),
};

test.each(Object.keys(FORMS))('all four files give the same result %s', async (form) => {
  const app = project(Object.fromEntries(Object.entries(FILES).map(([name, text]) => [name, FORMS[form](text)])), {
    name: 'a: b,é',
  });
  expect(await app.run('lanes run ci --host')).toMatchObject({ status: 0, stdout: 'é Zoë\na\nb\nñ\n' });
});

describe('the cause and the line are named', () => {
  test.each([
    ['a legacy code page', 'Taskfile.tsk', Buffer.from('t {\n  echo café\n}', 'latin1'), /not UTF-8/],
    ['curly quotes', 'fledge.toml', '[tasks]\nt = “true”', /curly quotes/],
    ['a key in the wrong case', 'runner.toml', '[defaults]\nNetwork = "none"', /Did you mean `network`/],
    ['a number for a string', 'minimal.toml', '[tasks.t]\nenv_vars.PORT = 80\nexec = "true"', /not the number 80/],
  ])('for %s', async (_, name, content, cause) => {
    const { stderr } = await project({ [name]: content }).run('list');
    expect([stderr, stderr]).toEqual([expect.stringMatching(cause), expect.stringContaining(`${name}:2:`)]);
  });
});

test.each([
  ['size', 'fledge.toml', `# ${'x'.repeat(9 * 1024 ** 2)}`, /larger than 8 MiB/],
  ['nesting of values', 'fledge.toml', `x = ${'['.repeat(100_000)}`, /more than 100 deep/],
  ['nesting of conditions', 'Taskfile.tsk', `t {\n${'if a {\n'.repeat(100_000)}`, /nested more than 100/],
  ['expanded variables', 'Taskfile.tsk', `A = ha\n${'A = $A$A\n'.repeat(60)}t {\necho $A\n}`, /too long once/],
])('past the limit on %s, a file is refused', async (_, name, content, message) => {
  expect(await project({ [name]: content }).run('run t')).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});
