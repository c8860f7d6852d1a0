// Builds the catalogue's apt and npm entries for real, and runs each one's command. Takes a long time and many gigabytes.
// Usage: node scripts/check-catalogue.js [NAME...]
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parse } from 'smol-toml';

const BATCH = 30;
const runner = fileURLToPath(new URL('../bin/run.js', import.meta.url));
const { packages } = parse(readFileSync(new URL('../images/catalogue.toml', import.meta.url), 'utf8'));
const asked = process.argv.slice(2);
const names = asked.length > 0 ? asked : Object.keys(packages).filter((name) => !packages[name].pip);

function run(files, ...args) {
  const cwd = mkdtempSync(join(tmpdir(), 'runner-catalogue-'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(cwd, name), text);
  const result = spawnSync(process.execPath, [runner, ...args], {
    cwd,
    encoding: 'utf8',
    maxBuffer: Infinity,
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  rmSync(cwd, { recursive: true, force: true });
  return result;
}

/** Not every program knows `--version`, so one from Debian passes if it starts. One from npm may be a mere launcher. */
function checkOf(name) {
  const { commands = [], npm } = packages[name];
  if (commands.length === 0) return `echo "ok ${name}"`;
  const started = npm
    ? '[ $status = 0 ]'
    : '[ $status -lt 124 ] || [ $status = 255 ] || grep -q "unknown flag" /tmp/out';
  return `status=127; : >/tmp/out; ${commands.map((command) => `type -P ${command} >/dev/null`).join(' && ')} &&
    { timeout 60 env ${commands[0]} --version </dev/null >/tmp/out 2>&1; status=$?; }
    if ${started}; then echo "ok ${name}"; else echo "FAILED ${name}: status $status $(tail -n 2 /tmp/out | tr '\\n' ' ')"; fi`;
}

/** A batch that does not build is halved until the culprit is alone. */
function check(batch) {
  const flags = batch.flatMap((name) => ['-p', name]);
  const { status, stdout, stderr } = run(
    {},
    'exec',
    '--network',
    'none',
    ...flags,
    'bash',
    '-c',
    batch.map(checkOf).join('\n'),
  );
  if (status === 0) return stdout.trim().split('\n');
  if (batch.length === 1) return [`FAILED ${batch[0]}: ${stderr.trim().split('\n').slice(-6).join(' ')}`];
  const half = Math.ceil(batch.length / 2);
  return [...check(batch.slice(0, half)), ...check(batch.slice(half))];
}

const results = [];
function record(lines) {
  results.push(...lines);
  for (const line of lines) console.log(line);
}

// These would hide each other's commands.
const alone = names.filter((name) => ['node', 'pnpm12'].includes(name));
const fromNpm = names.filter((name) => packages[name].npm);
const fromApt = names.filter((name) => !alone.includes(name) && !fromNpm.includes(name));
for (const group of [fromApt, fromNpm, ...alone.map((name) => [name])]) {
  for (let start = 0; start < group.length; start += BATCH) record(check(group.slice(start, start + BATCH)));
}

const DETECTED = {
  go: {
    'go.mod': 'module app\ngo 1.21\n',
    'a_test.go': 'package app\nimport "testing"\nfunc TestIt(t *testing.T) {}\n',
  },
  rust: {
    'Cargo.toml': '[package]\nname = "app"\nversion = "0.1.0"\n[lib]\npath = "lib.rs"\n',
    'lib.rs': '#[test]\nfn it() {}\n',
  },
};
for (const [kind, files] of Object.entries(DETECTED).filter(([name]) => names.includes(name))) {
  const { status, stderr } = run(files, 'run', 'test', '--sandbox', '--state-key', '');
  record([
    status === 0 ? `ok a ${kind} project with no configuration` : `FAILED a ${kind} project: ${stderr.slice(-300)}`,
  ]);
}

const failed = results.filter((line) => !line.startsWith('ok ')).length;
console.log(`${results.length - failed} passed, ${failed} failed`);
process.exitCode = failed === 0 ? 0 : 1;
