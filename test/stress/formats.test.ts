import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseFledge } from '../../src/formats/fledge/parse';
import { parseWhen } from '../../src/formats/fledge/when';
import { parseMinimal } from '../../src/formats/minimal/parse';
import { expand, textOf } from '../../src/formats/tsk/expand';
import { parseTaskfile } from '../../src/formats/tsk/parse';
import { RunnerError } from '../../src/system/errors';
import { holds } from '../../src/model/lane';
import { TaskIndex } from '../../src/model/task-index';
import { parseRunnerToml } from '../../src/project/runner-toml';

const SEEDED = { seed: 20_261, numRuns: 3000 };

const soup = (...tokens) =>
  fc
    .array(
      fc.oneof({ weight: 12, arbitrary: fc.constantFrom(...tokens) }, fc.string({ unit: 'binary', maxLength: 3 })),
      { size: 'medium' },
    )
    .map((parts) => parts.join(''));

const words = soup(...'$ $$ ${ } A B OS CWD " \' ` \\ # ( ) = == != ; && ~ - é'.split(' '), ' ');
const line = fc
  .tuple(fc.constantFrom('', 'cd ', 'export ', 'export A=', '@error', '@silent ', '@desc ', 'echo '), words)
  .map((parts) => parts.join(''));
const { block } = fc.letrec((tie) => ({
  block: fc
    .array(fc.oneof({ maxDepth: 3, withCrossShrink: true }, line, tie('branch')), { maxLength: 4 })
    .map((lines) => lines.join('\n')),
  branch: fc
    .tuple(words, tie('block'), tie('block'))
    .map(([test, one, other]) => `if ${test} {\n${one}\n} else {\n${other}\n}`),
}));
const plausible = fc.tuple(words, block).map(([value, body]) => `A = ${value}\nt {\n${body}\n}`);
const scrambled = soup(
  ...'t { } if else A= @deps @default @error( $A == # " \\'.split(' '),
  ' ',
  '\n',
  '\n',
  't {\n',
  '\n}\n',
);

const runtime = {
  directory: '/project',
  systemInfo: async () => ({ os: 'linux', arch: 'x86_64', variables: { HOME: '/home/dev', B: `it's "b"` } }),
  isDirectory: async () => true,
  run: async () => 0,
  capture: async () => undefined,
  show: Boolean,
  warn: Boolean,
};

async function outcomeOf(text) {
  try {
    for (const task of parseTaskfile({ name: 'Taskfile.tsk', text }).tasks) await task.run({ trailing: [] }, runtime);
    return 'ran';
  } catch (error) {
    if (!(error instanceof RunnerError)) throw error;
    expect(error.location.text).toBe(text.split('\n')[error.location.line - 1]);
    expect(error.location.column).toBeGreaterThan(0);
    return error.message;
  }
}

test.each([
  ['plausible', plausible],
  ['scrambled', scrambled],
])('any %s taskfile runs, or fails at one of its lines', async (_, texts) => {
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(texts, async (text) => void outcomes.add(await outcomeOf(text))),
    SEEDED,
  );
  expect(outcomes).toContain('ran');
  expect(outcomes.size).toBeGreaterThan(3);
});

test.each([
  ['doubling variables', `A = xx\n${'A = $A$A\n'.repeat(100)}t {\n echo $A\n}`, 'too long'],
  ['deep nesting', `t {\n${'if 1 {\n'.repeat(50_000)}`, 'nested more than'],
  ['a long line', `t {\n export A=${'"\\" ${ ( A=$(x'.repeat(50_000)}\n}`, 'ran'],
])('%s neither hangs nor crashes', async (_, text, outcome) => {
  expect(await outcomeOf(text)).toContain(outcome);
});

test('the expander inserts a value once, and never reads it again', () => {
  const expanded = (text, value) =>
    textOf(
      expand(
        { text, location: { text, column: 1 } },
        { declared: () => undefined, system: () => value, environment: () => value },
      ),
    );
  const plain = words.map((text) => text.replace(/[$\\]/g, ''));
  fc.assert(
    fc.property(plain, words, plain, (before, value, after) => {
      expect(expanded(`${before}\${A}${after}`, value)).toBe(before + value + after);
    }),
    SEEDED,
  );
});

test('any `when` parses; commas mean "and", and `!` means "not"', () => {
  const condition = soup(...'A B EMPTY constructor ! = , 1'.split(' '), ' ');
  const test = (text) => holds(parseWhen(text), { A: '1', EMPTY: '' });
  fc.assert(
    fc.property(condition, condition, (one, other) => {
      expect(test(`${one},${other}`)).toBe(test(one) && test(other));
      const term = one.replace(/[,!]/g, '').trim();
      if (term !== '') expect(test(`!${term}`)).toBe(!test(term));
    }),
    SEEDED,
  );
});

const KEYS =
  `tasks t lanes steps defaults profiles stack session services packages images release files cmd exec bash echo args
  deps env env_vars patches dir file inherit run task parallel when timeout sandbox network memory ports inputs use type
  install ready __proto__ constructor Sandbox ""`.split(/\s+/);
const key = fc.array(fc.constantFrom(...KEYS), { minLength: 1, maxLength: 2 }).map((keys) => keys.join('.'));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom('true', '-1', '1.5', 'nan', '1e400', '2026-01-01', '""', '"t"', '"\\u0000"', '"%{a} $(\'"', '"rw"'),
    fc.array(tie('value'), { maxLength: 2 }).map((items) => `[${items.join(', ')}]`),
    fc
      .array(fc.tuple(key, tie('value')), { maxLength: 3 })
      .map((pairs) => `{ ${pairs.map((pair) => pair.join(' = ')).join(', ')} }`),
  ),
}));
const header = fc.constantFrom(
  '',
  '[tasks.t]\n',
  '[tasks.t]\ncmd = "a"\nexec = "a"\n',
  '[lanes.l]\nsteps = []\n',
  '[defaults]\n',
  '[services.s]\n',
);
const tomlTexts = fc.oneof(
  fc
    .tuple(header, fc.array(fc.tuple(key, value), { maxLength: 3 }))
    .map(([start, pairs]) => start + pairs.map((pair) => pair.join(' = ')).join('\n')),
  soup(...'[ ] [[ ]] { } = . , " \' """ # \\ tasks t 1'.split(' '), ' ', '\n', '\r\n'),
);

test.each([
  ['fledge.toml', (file) => parseFledge(file).remarks()],
  ['minimal.toml', (file) => parseMinimal(file).shell()],
  ['runner.toml', (file) => parseRunnerToml(file, new TaskIndex([]))],
])('any %s is read, or fails at one of its lines', (name, parse) => {
  const outcomes = new Set();
  fc.assert(
    fc.property(tomlTexts, (text) => {
      try {
        parse({ name, text });
        outcomes.add('read');
      } catch (error) {
        if (!(error instanceof RunnerError)) throw error;
        expect(error.location).toMatchObject({
          file: name,
          line: expect.toSatisfy((line) => line >= 1 && line <= text.split('\n').length),
        });
        outcomes.add(error.message);
      }
    }),
    SEEDED,
  );
  expect([outcomes.has('read'), outcomes.size > 50]).toEqual([true, true]);
});
