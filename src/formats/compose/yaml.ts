// YAML as Compose's own library reads it, with aliases and `<<` resolved.

import type { ParsedNode, Scalar, YAMLMap, YAMLSeq } from 'yaml';
import type { SourceFile } from '../../model/source.js';
import { loadYaml } from '../../system/libraries.js';
import { MAX_DEPTH, type Budget } from './limits.js';
import { Value, type Data, type Literal, type Place, type Scope } from './value.js';
import { parseDocuments } from './yaml-syntax.js';

/** One value for each document of the file. */
export function parseYaml(file: SourceFile, scope: Scope, budget: Budget): Value[] {
  const yaml = loadYaml();
  const { documents, lineCounter } = parseDocuments(file, budget);
  const anchors = new Map<string, { value: Value; size: number }>();
  let size = 0;

  function placeAt(offset: number, path: string): Place {
    const { line, col } = lineCounter.linePos(offset);
    return { file, line, column: col, path, scope };
  }

  function grow(amount: number, at: Value): void {
    size += amount;
    budget.spend(amount, 'values', () => at.locate());
  }

  function convert(node: ParsedNode | null, place: Place, depth: number): Value {
    const empty = new Value(null, place);
    if (depth > MAX_DEPTH) empty.fail(`is nested more than ${MAX_DEPTH} deep`);
    if (node === null) return empty;
    if (yaml.isAlias(node)) {
      const anchor = anchors.get(node.source) ?? empty.fail(`uses *${node.source}, but no such anchor ends before it`);
      grow(anchor.size, empty);
      return new Value(anchor.value.data, place, anchor.value.tag);
    }
    const sizeBefore = size;
    grow(1, empty);
    const tag = node.tag === '!reset' || node.tag === '!override' ? node.tag : undefined;
    const data = dataOf(node, place, depth);
    const value = new Value(tag === '!reset' ? null : data, place, tag);
    if (node.anchor) anchors.set(node.anchor, { value, size: size - sizeBefore });
    return value;
  }

  function dataOf(node: Scalar.Parsed | YAMLMap.Parsed | YAMLSeq.Parsed, place: Place, depth: number): Data {
    if (yaml.isScalar(node)) return scalarOf(node);
    if (yaml.isMap(node)) return mapOf(node, place, depth);
    const items = node.items.map((item) => convert(item, placeAt(item.range[0], place.path), depth + 1));
    return items.filter((item) => item.tag !== '!reset');
  }

  function mapOf(node: YAMLMap.Parsed, place: Place, depth: number): Map<string, Value> {
    const own = new Map<string, Value>();
    for (const pair of node.items) {
      const key = convert(pair.key, placeAt(pair.key.range[0], place.path), depth + 1);
      const name = keyOf(key);
      const path = place.path ? `${place.path}.${name}` : name;
      const value = convert(pair.value, { ...key.place, path }, depth + 1);
      if (own.has(name)) value.fail('is there twice');
      own.set(name, value);
    }
    const inherited = own.get('<<')?.oneOrMore() ?? [];
    own.delete('<<');
    for (const [name, value] of inherited.flatMap((base) => [...base.map])) if (!own.has(name)) own.set(name, value);
    return own;
  }

  return documents.map(({ contents }) => convert(contents, placeAt(contents?.range[0] ?? 0, ''), 0));
}

function keyOf(key: Value): string {
  if (typeof key.data === 'string') return key.data;
  return key.data && 'written' in key.data ? key.data.written : key.fail('has a key that is not text');
}

function scalarOf({ source, type, tag }: Scalar.Parsed): Data {
  if (tag === 'tag:yaml.org,2002:str' || type !== 'PLAIN') return source;
  return /^(|~|null|Null|NULL)$/.test(source) ? null : (literalOf(source) ?? source);
}

/** Go's YAML has some of version 1.1's numbers, such as `010` and `1_000`, but not its `yes` or `22:22`. */
function literalOf(written: string): Literal | undefined {
  if (/^(true|True|TRUE|false|False|FALSE)$/.test(written))
    return { written, text: written.toLowerCase(), meaning: /^t/i.test(written) };
  if (!/^[-+.\d]/.test(written) || written.length > 400) return undefined;
  const digits = written.replaceAll('_', '');
  const [, sign, whole] = /^([-+]?)(0x[\da-f]+|0b[01]+|0o?[0-7]+|0|[1-9]\d*)$/i.exec(digits) ?? [];
  const integer = whole && BigInt(whole.replace(/^0(?=\d)/, '0o')) * (sign === '-' ? -1n : 1n);
  if (typeof integer === 'bigint' && integer >= -(2n ** 63n) && integer < 2n ** 64n)
    return { written, text: String(integer), meaning: Number(integer) };
  const meaning = /^[-+]?(\.\d+|\d+(\.\d*)?)(e[-+]?\d+)?$/i.test(digits) ? Number(digits) : NaN;
  if (!Number.isFinite(meaning)) return undefined;
  const isShort = meaning === 0 || (Math.abs(meaning) >= 1e-4 && Math.abs(meaning) < 1e6);
  return { written, text: isShort ? String(meaning) : meaning.toExponential().replace(/(?<=e.)\d$/, '0$&'), meaning };
}
