// Compiling the bundle takes longer than all else that a short run does, so V8's bytecode is kept for the next one.
const { createHash } = require('node:crypto');
const { closeSync, fstatSync, mkdirSync, openSync, readSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { dirname, isAbsolute, join } = require('node:path');
const { Script } = require('node:vm');

// `node:module` is the same class, but loads Node's support for ES modules too.
const Module = module.constructor;

/** Fresh memory costs more than reading does, so the bundle and then its bytecode pass through the same buffer. */
let space = Buffer.allocUnsafeSlow(2 * 1024 * 1024);

/** A file's bytes between two texts. They last until the next call. */
function readBetween(before, path, after) {
  const descriptor = openSync(path, 'r');
  try {
    const { size } = fstatSync(descriptor);
    const length = before.length + size + after.length;
    if (length > space.length) space = Buffer.allocUnsafeSlow(length);
    let end = space.write(before);
    for (let count = 1; count > 0; end += count) count = readSync(descriptor, space, end, before.length + size - end);
    return space.subarray(0, end + space.write(after, end));
  } finally {
    closeSync(descriptor);
  }
}

/** Beside the bundle; or else with the user's approvals, since it is code and needs the same protection as they do. */
function placesFor(file, hash, command) {
  // V8 tells one script from another only by its length.
  const name = `${hash}-${command}-${process.version}-${process.arch}.bytecode`;
  const { XDG_STATE_HOME, HOME = '' } = process.env;
  const state = XDG_STATE_HOME || join(HOME, '.local/state');
  return [join(dirname(file), name), ...(isAbsolute(state) ? [join(state, 'runner/bytecode', name)] : [])];
}

/** V8 would crash on damaged data. */
const checksumOf = (data) => createHash('sha1').update(data).digest('hex');

/** A line with a checksum and the kinds of run that have added to it, and then V8's data. */
function read(places) {
  for (const place of places.toReversed()) {
    try {
      const bytes = readBetween('', place, '');
      const end = bytes.indexOf('\n');
      const [checksum, ...kinds] = bytes.toString('latin1', 0, end).split(',');
      const cachedData = bytes.subarray(end + 1);
      if (checksum === checksumOf(cachedData)) return { kinds, cachedData };
    } catch {
      // The next place, then.
    }
  }
  return { kinds: [] };
}

function write(places, kinds, script) {
  for (const place of places) {
    const temporary = `${place}.${process.pid}`;
    try {
      mkdirSync(dirname(place), { recursive: true, mode: 0o700 });
      writeFileSync(temporary, '', { mode: 0o644 });
    } catch {
      continue;
    }
    try {
      const data = script.createCachedData();
      writeFileSync(temporary, Buffer.concat([Buffer.from(`${[checksumOf(data), ...kinds].join()}\n`), data]));
      renameSync(temporary, place);
    } catch {
      rmSync(temporary, { force: true });
    }
    return;
  }
}

exports.loadBundle = (file, [word = '']) => {
  const [opening, closing] = Module.wrapper;
  // Wrapped as bytes, since joining strings of this size sets off the garbage collector.
  const source = readBetween(opening, file, closing).toString('latin1');
  const [hash, ...commands] = source.slice(opening.length + '// '.length, source.indexOf('\n')).split(' ');
  // V8 unpacks all that it is given, so each command has its own, and `list` does not pay for a sandbox's code.
  // Any other word is a task's name.
  const places = placesFor(file, hash, commands.includes(word) ? word : /^[^-]/.test(word) ? 'run' : 'any');
  const { kinds, cachedData } = read(places);
  const script = new Script(source, { filename: file, cachedData });

  // Registered like any module, as oclif asks for it by its path.
  const bundle = (require.cache[file] = new Module(file));
  script.runInThisContext()(bundle.exports, Module.createRequire(file), bundle, file, dirname(file));
  bundle.loaded = true;

  // Only functions that have run are compiled, so each new kind of run has more to add.
  process.on('exit', () => {
    const [known, kind] = [script.cachedDataRejected ? [] : kinds, bundle.exports.kindOfRun()];
    // Bytecode that is made under V8's flags, as a named sandbox's holder has, is of no use to other runs.
    if (kind && !known.includes(kind) && process.execArgv.length === 0) write(places, [...known, kind], script);
  });
  return bundle.exports;
};
