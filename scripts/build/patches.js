// Changes to the libraries in the bundle. Most leave out code that runner never uses, but that the library would load
// at every start. A saving is the difference in the median of 41 runs of `runner image bootstrap --dry-run`, built with
// and without the patch, on the machine of docs/performance.md. The times are good to about 10 ms.
import { readFileSync } from 'node:fs';

/** Each edit is a file, a text that has to be in it, and what that text becomes. */
export const PATCHES = [
  {
    name: "oclif: the parser loads none of oclif's help, spinners or error printing",
    saves: '10 ms and 170 kB',
    edits: [
      ['@oclif/core/lib/flags.js', 'require("./help")', '{}'],
      ['@oclif/core/lib/flags.js', 'require("./errors")', 'require("./errors/errors/cli")'],
      ['@oclif/core/lib/parser/errors.js', 'require("../errors")', 'require("../errors/errors/cli")'],
      ['@oclif/core/lib/parser/help.js', 'require("../ux")', 'require("../ux/theme")'],
      ['@oclif/core/lib/errors/errors/cli.js', 'require("wrap-ansi")', '(text) => text'],
      // This one also asks for the home folder as it loads, which fails for a uid with no account.
      ['@oclif/core/lib/errors/errors/cli.js', 'require("clean-stack")', '(stack) => stack'],
      ['@oclif/core/lib/parser/parse.js', 'require("node:readline")', '{}'],
      [
        '@oclif/core/lib/parser/parse.js',
        'require("../logger")',
        '{ makeDebug: () => Object.assign(() => {}, { enabled: false }) }',
      ],
    ],
  },
  {
    name: 'ansis: its one character beyond ASCII is escaped',
    saves: 'decoding the whole bundle as UTF-8',
    edits: [['ansis/index.js', '\x9b', '\\x9b']],
  },
  {
    name: 'dockerode: no BuildKit',
    saves: '25 ms and 670 kB, for gRPC and protobufjs',
    edits: [
      ['dockerode/lib/docker.js', "require('./session')", 'undefined'],
      ['dockerode/lib/docker.js', "require('./buildkit')", 'undefined'],
    ],
  },
  {
    name: 'dockerode: build contexts arrive packed',
    saves: '15 ms and 110 kB, for a second tar-fs and zlib',
    edits: [
      ['dockerode/lib/util.js', "require('tar-fs')", '{}'],
      ['dockerode/lib/util.js', "require('zlib')", '{}'],
    ],
  },
  {
    name: "docker-modem: Node's own streams, and https only when it is used",
    saves: '15 ms and 70 kB, for readable-stream and tls',
    edits: [
      ['docker-modem/lib/http_duplex.js', "require('readable-stream')", "require('node:stream')"],
      [
        'docker-modem/lib/http.js',
        "require('https')",
        "{ request: (...args) => require('node:https').request(...args) }",
      ],
    ],
  },
  {
    name: 'docker-modem: requests are not logged',
    saves: 'formatting each request, registry logins included, whether or not its log is on',
    edits: [['docker-modem/lib/modem.js', "debug('Sending: %s',", "false && debug('Sending: %s',"]],
  },
];

/** An esbuild plugin. The build fails if an edit finds no file, or not its text. */
export function patchLibraries(patches) {
  return {
    name: 'patch-libraries',
    setup(bundler) {
      const unapplied = new Set(patches.flatMap(({ name, edits }) => edits.map((edit) => ({ name, edit }))));
      bundler.onLoad({ filter: /node_modules/ }, ({ path }) => {
        const due = [...unapplied].filter(({ edit: [file] }) => path.endsWith(`/node_modules/${file}`));
        if (due.length === 0) return undefined;
        let contents = readFileSync(path, 'utf8');
        for (const each of due) {
          const [, text, replacement] = each.edit;
          if (contents.includes(text)) unapplied.delete(each);
          contents = contents.split(text).join(replacement);
        }
        return { contents };
      });
      bundler.onEnd(() => ({
        errors: [...unapplied].map(({ name, edit: [file] }) => ({
          text: `the patch "${name}" no longer applies to ${file}`,
        })),
      }));
    },
  };
}
