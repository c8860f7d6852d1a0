import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import picomatch from 'picomatch';
import { expect, test } from 'vitest';
import { PathPatterns } from '../../../src/model/path-patterns';
import { difference, readThroughLinks } from '../../../src/cache/input-files';
import { HostFiles } from '../../../src/workspace/host-files';

const SEEDED = { seed: 20_263, numRuns: 400 };

const name = fc
  .array(fc.constantFrom(...'ab.()[]{},+@! -é$^|'), { minLength: 1, maxLength: 5 })
  .map((chars) => chars.join(''))
  .filter((text) => !/^\.\.?$/.test(text));

/** Ways in which a user would name a file: by its path, its folder, or wildcards. */
const NAMINGS = [
  (names) => names,
  (names) => names.slice(0, 1),
  (names) => [...names.slice(0, -1), '*'],
  (names) => [...names.slice(0, -1), '**'],
  (names) => ['**', names.at(-1)],
  (names) => [...names.slice(0, -1), `*${names.at(-1).slice(1)}`],
];

test('an edit to a file that the last word of `inputs` names is always seen', async () => {
  const paths = fc.array(name, { minLength: 1, maxLength: 4 });
  const earlier = fc.subarray(['!**', '!*', 'other', '!**/a*']);
  let refusals = 0;
  await fc.assert(
    fc.asyncProperty(paths, fc.constantFrom(...NAMINGS), earlier, async (names, naming, before) => {
      const root = mkdtempSync(join(tmpdir(), 'runner-test-'));
      const file = join(root, ...names);
      const inputs = ['base', ...before, `./${naming(names).join('/')}`].map((value) => ({ value }));
      const environment = { root, workdir: root, inputs, outputs: [], hide: [], top: root };
      const memo = new Map();
      const read = async () => (await readThroughLinks(new HostFiles(root), environment, 'inputs', memo)).files;
      try {
        mkdirSync(dirname(file), { recursive: true });
        writeFileSync(file, 'one');
        const first = await read();
        writeFileSync(file, 'two');
        expect(difference(first, await read())).toBe(`${names.join('/')} has changed`);
      } catch (error) {
        if (!/too long to match/.test(error.message)) throw error;
        refusals++;
      } finally {
        rmSync(root, { recursive: true });
      }
    }),
    SEEDED,
  );
  expect(refusals).toBeLessThan(5);
});

test('plain globs mean what they mean to picomatch', () => {
  const part = fc.constantFrom('a', 'b', '*', '**', '?', 'a*', '*b', '[ab]', '{a,b/a}', '@(a|ab)', '.a');
  const path = fc.array(fc.constantFrom('a', 'b', 'ab', 'c', '.a'), { minLength: 1, maxLength: 4 });
  fc.assert(
    fc.property(fc.array(part, { minLength: 1, maxLength: 3 }), path, (parts, names) => {
      const isMatch = picomatch(parts.join('/').replace(/(\/\*\*)+$/, ''), { dot: true });
      const expected = names.some((_, depth) => isMatch(names.slice(0, depth + 1).join('/')));
      expect(new PathPatterns([parts.join('/')]).matches(names.join('/'))).toBe(expected);
    }),
    { ...SEEDED, numRuns: 5000 },
  );
});

test.each([
  [['**.ts'], 'src/b.ts'],
  [['src/[!_]*.ts'], 'src/a.ts'],
  [['app/**', '!app/(shop)/**', '!app/[id]'], 'app/shop/p'],
  [['app/**', '!app/[id]'], 'app/i'],
  [['f{1..12}'], 'f11'],
  [['src/@(a|b/c)/**'], 'src/b/c/y'],
  [['+(*.js|*.ts)'], 'a.ts'],
])('%j takes in %s', (patterns, path) => {
  expect(new PathPatterns(patterns).matches(path)).toBe(true);
});

test.each(['+([a-z]|a)b', '+(a|b|ab|ba)c', 'f{1..99999}'])('%s is refused', (pattern) => {
  expect(() => new PathPatterns([pattern])).toThrow(pattern);
});
