import { includeFinder, type SourceTask, type TaskSource } from './source.js';

const FILES = ['justfile', 'Justfile', 'JUSTFILE', '.justfile', '.Justfile'];

/** Any of just's strings, which may all span lines. One that is not closed takes the rest, so that nothing is scanned twice. */
const STRING = /'''[^]*?'''|"""[^]*?"""|```[^]*?```|'[^']*'?|"(?:[^"\\]+|\\[^])*"?|`[^`]*`?/.source;

/** What starts at the margin, and the indented or blank lines after it. */
const ITEM = new RegExp(String.raw`^(?=\S)((?:#.*|${STRING}|\\\n|[^\n#'"\x60\\]+|.)+)([^]*?)(?=\n\S|(?![^]))`, 'gm');
const STRING_OR_COMMENT = new RegExp(`#.*|${STRING}`, 'g');

export const just: TaskSource = {
  name: 'just',
  files: FILES,
  otherFiles: ['*.just'],
  program: { package: 'just', runsAnyProgram: true },
  tasks(folder, first) {
    const findIncluded = includeFinder(folder);

    function recipesIn(file: string | undefined, prefix: string): SourceTask[] {
      if (file === undefined) return [];
      let [attributes, comment] = ['', ''];
      return [...folder.text(file).matchAll(ITEM)].flatMap(([, head = '', body = '']) => {
        if (head.startsWith('#')) comment = body === '' && !head.startsWith('#!') ? head.slice(1).trim() : '';
        if (head.startsWith('[')) attributes += head;
        if (/^[#[]/.test(head)) return [];
        const [above, description] = [attributes, /\bdoc\s*[(:]\s*(['"])(.*?)\1/.exec(attributes)?.[2] ?? comment];
        [attributes, comment] = ['', ''];
        if (/[[,]\s*private\s*[,\]]/.test(above)) return [];

        const bare = head.replace(STRING_OR_COMMENT, '');
        const [, , path] = /(['"])(.*?)\1/.exec(head) ?? [];
        if (/^import\??\s*$/.test(bare)) return recipesIn(findIncluded(file, [path ?? '']), prefix);
        const module = /^mod\??\s+([\w-]+)\s*$/.exec(bare)?.[1];
        if (module) return recipesIn(findIncluded(file, modulePaths(module, path)), `${prefix}${module}::`);

        // A name that starts with an underscore is private too.
        const recipe = /^@?([a-z][\w-]*)(?:[\s*+$][^:]*)?:(?!=)/i.exec(bare)?.[1];
        if (!recipe) return [];
        const name = prefix + recipe;
        return { name, command: `just ${name}`, file, description: description || undefined, script: above + body };
      });
    }
    return recipesIn(first, '');
  },
};

function modulePaths(name: string, path: string | undefined): string[] {
  return [path ?? `${name}.just`, ...['mod.just', ...FILES].map((file) => `${path ?? name}/${file}`)];
}
