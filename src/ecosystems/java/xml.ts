// As much of XML as Maven's files use: elements and their text.

export interface Element {
  readonly name: string;
  /** As it is written, with its entities. */
  text: string;
  readonly children: Element[];
}

const TOKEN = /<!--.*?(?:-->|$)|<!\[CDATA\[(.*?)(?:\]\]>|$)|<(\/?)([\w.:-]+)[^<>]*>|<[^<>]*>|([^<]+)/gs;

export const escaped = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** The document's root. A broken document gives what could be read, as Maven says best what is wrong with it. */
export function parseXml(xml: string): Element {
  const document: Element = { name: '', text: '', children: [] };
  const open = [document];
  for (const [token, literal, slash, name, text] of xml.matchAll(TOKEN)) {
    const parent = open.at(-1) ?? document;
    if (name === undefined) parent.text += text ?? escaped(literal ?? '');
    else if (slash) open.pop();
    else {
      const element = { name, text: '', children: [] };
      parent.children.push(element);
      if (!token.endsWith('/>')) open.push(element);
    }
  }
  return document.children[0] ?? document;
}

/** The elements at a path such as `modules/module`. */
export function elementsAt(root: Element, path: string): Element[] {
  const below = (parents: Element[], step: string): Element[] =>
    parents.flatMap(({ children }) => children.filter(({ name }) => name === step));
  return path.split('/').reduce(below, [root]);
}

export const textsAt = (root: Element, path: string): string[] => elementsAt(root, path).map(({ text }) => text.trim());
