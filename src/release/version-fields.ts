import { findNodeAtLocation, parseTree, visit as visitJson } from 'jsonc-parser';
import { parse as parseValues } from 'smol-toml';
import { parseTOML, type AST } from 'toml-eslint-parser';
import type { Span } from '../ecosystems/version-files.js';
import { messageOf } from '../system/errors.js';

/** The parsers that keep positions call themselves for each level, and have no limit of their own. */
const MAX_NESTING = 100;
const TOO_DEEP = `it nests values more than ${MAX_NESTING} deep`;

export function jsonField(text: string, path: readonly string[]): Span[] {
  let depth = 0;
  function enter(): void {
    if (++depth > MAX_NESTING) throw new Error(TOO_DEEP);
  }
  function leave(): void {
    depth--;
  }
  visitJson(text, { onObjectBegin: enter, onArrayBegin: enter, onObjectEnd: leave, onArrayEnd: leave });
  const tree = parseTree(text);
  const node = tree && findNodeAtLocation(tree, [...path]);
  return node?.type === 'string' ? [{ start: node.offset + 1, end: node.offset + node.length - 1 }] : [];
}

/** Each string value of a TOML file, by its dotted path. */
export function tomlFields(text: string): Map<string, Span> {
  try {
    parseValues(text, { maxDepth: MAX_NESTING });
  } catch (error) {
    // Any other fault is for the parser below to report.
    if (messageOf(error).includes('excessively nested')) throw new Error(TOO_DEEP, { cause: error });
  }
  const fields = new Map<string, Span>();
  function visit(path: readonly (string | number)[], node: AST.TOMLNode): void {
    if (node.type === 'TOMLKeyValue') {
      visit([...path, ...node.key.keys.map((key) => (key.type === 'TOMLBare' ? key.name : key.value))], node.value);
    } else if (node.type === 'TOMLValue' && node.kind === 'string') {
      const quotes = node.multiline ? 3 : 1;
      fields.set(path.join('.'), { start: node.range[0] + quotes, end: node.range[1] - quotes });
    } else if (node.type === 'TOMLTable' || node.type === 'TOMLInlineTable' || node.type === 'TOMLTopLevelTable') {
      for (const child of node.body) visit(node.type === 'TOMLTable' ? node.resolvedKey : path, child);
    }
  }
  visit([], parseTOML(text, { tomlVersion: '1.1' }).body[0]);
  return fields;
}

export function tomlField(text: string, ...paths: string[]): Span[] {
  const fields = tomlFields(text);
  return paths.flatMap((path) => fields.get(path) ?? []);
}
