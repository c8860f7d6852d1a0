import { readFileSync } from 'node:fs';

/**
 * Stand-ins for what libraries load and runner never uses. dockerode loads SSH and BuildKit support, at twice the cost
 * of everything else, and a tar-fs of its own for contexts that are not packed yet. oclif probes for TypeScript.
 */
const STAND_INS = [
  [/^(ssh2|protobufjs|typescript|tar-fs|@grpc\/.*)$/, /\/node_modules\//, 'module.exports = {};'],
  [/^readable-stream$/, /\/docker-modem\//, 'module.exports = require("node:stream");'],
  [/^https$/, /\/docker-modem\//, 'exports.request = (...args) => require("node:https").request(...args);'],
];

export const trimLibraries = {
  name: 'trim-libraries',
  setup(bundler) {
    for (const [filter, importers, contents] of STAND_INS) {
      bundler.onResolve({ filter }, ({ path, importer }) =>
        importers.test(importer) ? { path, namespace: 'stand-in' } : undefined,
      );
      bundler.onLoad({ filter, namespace: 'stand-in' }, () => ({ contents }));
    }
    // It formats each request for its debug log, whether or not that is on. The log would also show registry logins.
    bundler.onLoad({ filter: /docker-modem\/lib\/modem\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(/debug\('Sending: %s'[^;]*;/, ''),
    }));
  },
};
