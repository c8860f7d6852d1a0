#!/usr/bin/env node
const { loadBundle } = require('./code-cache.js');

const { main } = loadBundle(require.resolve('../dist/index.cjs'));
main(process.argv.slice(2));
