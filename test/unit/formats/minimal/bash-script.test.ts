import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { bashScript } from '../../../../src/formats/minimal/bash-script';
import { fillTemplate } from '../../../../src/formats/minimal/template';

const cwd = mkdtempSync(join(tmpdir(), 'runner-test-'));
afterAll(() => rmSync(cwd, { recursive: true }));

function run(source, value) {
  const { script } = bashScript(fillTemplate(source, [{ name: 'v' }], new Map([['v', value]])));
  return spawnSync('bash', ['-c', script], { cwd, encoding: 'utf8' }).stdout;
}

describe.each([`"; touch x; $(touch y) *`, `'; touch x; '`, '`touch x`\\', '${HOME} ~ {a,b} #c', '%{v} !! &'])(
  '%s',
  (value) => {
    test.each([
      'printf "%s\\n" "%{v}"',
      `printf '%s\\n' '%{v}'`,
      `printf '%s\\n' $'%{v}'`,
      'echo %{v}',
      'echo "$(printf %s "%{v}")"',
      `echo "$(printf %s '%{v}')"`,
      'echo "${unset:-%{v}}"',
      `# it's a comment with %{v}\necho "%{v}"`,
      'cat <<END\n%{v}\nEND',
      `cat <<'END'\n%{v}\nEND`,
      `cat <<END >/dev/null\nit's\nEND\necho "%{v}"`,
      'f() { echo "%{v}"; }; f other',
    ])('stays text in %j', (source) => {
      expect(run(source, value)).toBe(`${value}\n`);
      expect(readdirSync(cwd)).toEqual([]);
    });
  },
);

test('outside quotes a value splits at white space, and an array gives a word per item', () => {
  expect(run('printf "<%s>" %{v} "%{v}"', 'a  b')).toBe('<a><b><a  b>');
  expect(run('printf "<%s>" %{v}', ['a b', ''])).toBe('<a b><>');
  expect(run('set -u; printf "<%s>" x %{v}', [])).toBe('<x>');
});

test.each(['echo $((%{v} + 1))', '[[ %{v} -eq 1 ]]', '(( %{v} ))'])('%s takes whole numbers only', (source) => {
  expect(() => run(source, 'a[$(touch x)]')).toThrow('whole number');
  expect(run(`${source}; echo ok`, '1')).toMatch(/ok\n$/);
});

test('a value cannot end a quoted here-document', () => {
  expect(() => run(`cat <<'END'\n%{v}\ntouch x\nEND`, 'END')).toThrow('could end');
});

test('a whole number works in a range', () => {
  expect(run('echo {1..%{v}} {%{v}..4}', '3')).toBe('1 2 3 3 4\n');
  expect(run('echo {1..%{v}}', '3};id;{')).toBe('{1..3};id;{}\n');
});
