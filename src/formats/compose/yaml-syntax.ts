// Go's YAML lets a `[…]` or a quoted text go on in lines that are not indented, and a comment touch what it follows.
// The standard does not, nor does our library, but Compose files do both.

import type { Document, LineCounter, YAMLError } from 'yaml';
import { locationIn, type SourceFile } from '../../model/source.js';
import { UsageError } from '../../system/errors.js';
import { loadYaml } from '../../system/libraries.js';
import type { Budget } from './limits.js';

/** How much text is parsed again, at most. Each line that has to be indented takes one more pass. */
const MAX_REPARSED = 200_000;

interface Parsed {
  readonly documents: Document.Parsed[];
  readonly lineCounter: LineCounter;
  readonly error?: YAMLError;
}

export function parseDocuments(file: SourceFile, budget: Budget): Parsed {
  function parse(text: string): Parsed {
    budget.spend(text.length, 'characters of YAML', () => locationIn(file, 1, 1));
    const yaml = loadYaml();
    const lineCounter = new yaml.LineCounter();
    // The library's own search for repeated keys takes quadratic time.
    const options = { schema: 'failsafe', uniqueKeys: false, prettyErrors: false, lineCounter };
    const documents = yaml.parseAllDocuments(text, options);
    const errors = documents.flatMap((document) => document.errors);
    return { documents, lineCounter, error: errors.find(({ message }) => !message.startsWith('Comments must be')) };
  }

  const first = parse(file.text);
  budget.spend(first.documents.length || 1, 'documents', () => locationIn(file, 1, 1));
  if (!first.error) return first;
  let text = indented(file.text, first.error);
  for (let reparsed = 0; text !== undefined && (reparsed += text.length) < MAX_REPARSED;) {
    const next = parse(text);
    if (!next.error) return next;
    text = indented(text, next.error);
  }
  const { line, col } = first.lineCounter.linePos(first.error.pos[0]);
  const location = locationIn(file, line, col);
  throw new UsageError(`${file.name} is not valid YAML: ${first.error.message}`, { location });
}

/** Indents the line at which the library gave up, if that may help. White space there is no part of any value. */
function indented(text: string, { message, pos: [offset] }: YAMLError): string | undefined {
  const isQuote = /^Missing closing .quote/.test(message);
  if (!isQuote && !message.includes('must be sufficiently indented')) return undefined;
  const nextWord = text.slice(offset).search(/\S/);
  if (nextWord === -1) return undefined;
  const start = text.lastIndexOf('\n', offset + nextWord) + 1;
  const padding = ' '.repeat(40);
  return text.startsWith(padding, start) ? undefined : text.slice(0, start) + padding + text.slice(start);
}
