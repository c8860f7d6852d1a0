// A service's commands. Compose splits a string much as a shell would, but runs no shell.

import type { ComposeHealthcheck } from './model.js';
import type { Reading } from './reading.js';
import type { Value } from './value.js';

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t' };

export function readCommand(value: Value, reading: Reading): string[] {
  return value.isList ? reading.texts(value) : split(reading.text(value), value, reading);
}

/** Unlike `splitWords`, this has no comments, a backslash escapes anything, and a substitution stays in one word. */
function split(line: string, value: Value, reading: Reading): string[] {
  if (line.includes('\u00A0')) reading.warn(value, 'has a no-break space, which does not separate words');
  const words: string[] = [];
  let word: string | undefined;
  let closer: string | undefined;
  let escaped = false;
  for (const char of line) {
    let kept = char;
    if (escaped) [escaped, kept] = [false, ESCAPES[char] ?? char];
    else if (char === '\\' && closer !== "'") [escaped, kept] = [true, ''];
    else if (char === closer) [closer, kept] = [undefined, `"'`.includes(char) ? '' : char];
    else if (closer === undefined) {
      if (' \t\r\n'.includes(char)) {
        if (word !== undefined) words.push(word);
        word = undefined;
        continue;
      }
      if (';&|<>'.includes(char)) {
        reading.warn(value, `ends at its \`${char}\`, as no shell reads it`, "For a shell, write sh -c '…'.");
        if (char === '>' && /^\d/.test(word ?? '')) word = undefined;
        break;
      }
      if (`"'`.includes(char)) [closer, kept] = [char, ''];
      else if (char === '`') closer = char;
      else if (char === '(' && word?.endsWith('$')) closer = ')';
      else if ('()'.includes(char)) value.fail(`has a \`${char}\` outside quotes`);
    }
    word = (word ?? '') + kept;
  }
  if (escaped) value.fail('ends with a lone backslash');
  if (closer !== undefined) value.fail(`lacks a closing ${closer}`);
  return word === undefined ? words : [...words, word];
}

export function readHealthcheck(check: Value, reading: Reading): ComposeHealthcheck {
  check.allowOnly(['disable', 'interval', 'retries', 'test', 'timeout', 'start_period', 'start_interval']);
  if (reading.flag(check.get('disable'))) return { test: [] };
  const test = check.get('test');
  return {
    test: test && readTest(test, reading),
    intervalSeconds: reading.seconds(check.get('interval')),
    timeoutSeconds: reading.seconds(check.get('timeout')),
    startPeriodSeconds: reading.seconds(check.get('start_period')),
    startIntervalSeconds: reading.seconds(check.get('start_interval')),
    retries: reading.count(check.get('retries')),
  };
}

function readTest(test: Value, reading: Reading): string[] | undefined {
  const [kind, ...words] = test.isList ? reading.texts(test) : ['CMD-SHELL', reading.text(test)];
  if (kind === undefined) return undefined;
  if (kind === 'NONE') return [];
  if (kind === 'CMD') return words;
  return kind === 'CMD-SHELL' ? ['/bin/sh', '-c', ...words] : test.fail('must start with CMD, CMD-SHELL or NONE');
}
