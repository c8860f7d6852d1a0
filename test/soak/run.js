// Makes 500 mixed runs, 16 at a time, some of them killed, and checks every status, every byte and the leftovers.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import Docker from 'dockerode';
import { FILES, SCENARIOS } from './scenarios.js';

const AT_ONCE = 16;
const PATIENCE_MS = 180_000;
const RUNNER = fileURLToPath(new URL('../../bin/run.js', import.meta.url));

const top = realpathSync(mkdtempSync(join(tmpdir(), 'runner-soak-')));
const [root, scratch] = ['project', 'tmp'].map((name) => join(top, name));
for (const folder of [root, scratch]) mkdirSync(folder);
for (const [name, text] of Object.entries(FILES)) writeFileSync(join(root, name), text);
execFileSync('git', ['init', '-q'], { cwd: root });
const env = { ...process.env, CI: '', TMPDIR: scratch, XDG_STATE_HOME: join(top, 'state') };

/** Resolves with what was wrong. */
async function perform({ args, input, status, stdout, readsAfter, closesPipe, signal, signalAfter, check }) {
  const child = spawn(process.execPath, [RUNNER, ...args], {
    cwd: root,
    env,
    timeout: PATIENCE_MS,
    killSignal: 'SIGABRT',
  });
  child.stdin.on('error', () => undefined).end(input);
  if (signal) setTimeout(() => child.kill(signal), signalAfter);
  // Node throws away what nobody is listening for when a child exits.
  const output = closesPipe ? child.stdout : child.stdout.pipe(new PassThrough());
  const reading = closesPipe
    ? once(child.stdout, 'data').then(() => child.stdout.destroy())
    : delay(readsAfter).then(() => buffer(output));
  const [[code, killedBy], bytes, errors] = await Promise.all([once(child, 'exit'), reading, buffer(child.stderr)]);

  const actual = code ?? 128 + constants.signals[killedBy];
  const expected = Buffer.from(stdout ?? '').subarray(0, signal && bytes.length);
  return {
    wrongStatus: actual !== (signal ? 128 + constants.signals[signal] : status),
    wrongBytes: (!closesPipe && !expected.equals(bytes)) || (actual === 0 && check?.(root) === false),
    report: `${args.join(' ')} ${signal ?? ''}: status ${actual}\n${errors}`,
  };
}

async function leftovers() {
  const docker = new Docker();
  const filters = { label: [`dev.runner.project=${root}`] };
  const containers = () => docker.listContainers({ all: true, filters });
  const leaving = (await containers()).map(({ Id }) =>
    docker.getContainer(Id).wait({ condition: 'removed', abortSignal: AbortSignal.timeout(15_000) }),
  );
  await Promise.allSettled(leaving);
  return [
    ...(await containers()).map(
      ({ Names, State, Labels }) => `the container ${Names[0]} (${Labels['dev.runner']}, ${State})`,
    ),
    ...(await docker.listNetworks({ filters })).map(({ Name }) => `the network ${Name}`),
    ...((await docker.listVolumes({ filters })).Volumes ?? []).map(({ Name }) => `the volume ${Name}`),
    ...readdirSync(scratch).map((name) => `the temporary file ${name}`),
  ];
}

const runs = Object.entries(SCENARIOS)
  .flatMap(([name, { count, make }]) =>
    Array.from({ length: count }, (_, index) => ({ name, index, make, order: Math.random() })),
  )
  .sort((one, other) => one.order - other.order);
const counts = Object.fromEntries(
  Object.keys(SCENARIOS).map((name) => [name, { runs: 0, 'wrong status': 0, 'wrong bytes': 0 }]),
);
const queue = runs.values();
async function work() {
  for (const { name, index, make } of queue) {
    const { wrongStatus, wrongBytes, report } = await perform(make(index));
    counts[name].runs++;
    counts[name]['wrong status'] += Number(wrongStatus);
    counts[name]['wrong bytes'] += Number(wrongBytes);
    if (wrongStatus || wrongBytes) console.error(report);
  }
}
await perform({ args: ['exec', 'true'] });
await Promise.all(Array.from({ length: AT_ONCE }, work));

// The next invocation, which clears up after the killed ones; then the spares that wait by design.
env.RUNNER_SPARE = '0';
await perform({ args: ['exec', 'true'] });
await perform({ args: ['state', 'remove', '--all'] });
const left = await leftovers();
rmSync(top, { recursive: true });

console.table(counts);
console.log(`${runs.length} runs; left behind: ${left.join(', ') || 'nothing'}`);
process.exitCode =
  left.length > 0 || Object.values(counts).some((count) => count['wrong status'] + count['wrong bytes'] > 0) ? 1 : 0;
