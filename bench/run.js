// Prints a table of the cases that its arguments name. scripts/bench runs this, and keeps the results that it writes.
import { writeFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { CASES } from './cases.js';
import { docker, measure } from './harness.js';

const ROUNDS = 11;
const { BENCH_BESIDE } = process.env;
const chosen =
  process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CASES).filter((id) => !id.startsWith('cluster'));
const unknown = chosen.find((id) => !Object.hasOwn(CASES, id));
if (unknown) {
  console.error(`There is no case named ${unknown}. Cases: ${Object.keys(CASES).join(', ')}`);
  process.exit(2);
}

const machine = {
  cpu: `${cpus().length} × ${cpus()[0].model}`,
  memory_gb: Math.round(totalmem() / 1e9),
  node: process.version,
  docker: (await docker.version()).Version,
};
console.log(`${machine.cpu}, ${machine.memory_gb} GB, Node ${machine.node}, Docker ${machine.docker}\n`);
console.log('| Case | runner, ms | Peer, ms | Ratio | Target | Also |\n| --- | --- | --- | --- | --- | --- |');

async function contendersOf(setting, rounds) {
  // A case that is not about time has figures of its own.
  if (setting.figures) return Object.entries(await setting.figures()).map(([name, figure]) => ({ name, figure }));
  // Another build runs runner's script too, in the same rounds.
  const beside = BENCH_BESIDE && { [BENCH_BESIDE]: `RUNNER=$BENCH_BESIDE; ${setting.contenders.runner}` };
  return measure({ ...setting, contenders: { ...setting.contenders, ...beside } }, rounds);
}
const valueOf = ({ figure, median_ms }) => figure ?? median_ms;

const cases = [];
for (const id of chosen) {
  const { title, target, rounds = ROUNDS, setUp } = CASES[id];
  const setting = await setUp();
  try {
    const contenders = await contendersOf(setting, rounds);
    const [ours, peer, ...others] = contenders;
    const result = {
      id,
      title,
      rounds,
      ratio: Number((valueOf(ours) / valueOf(peer)).toFixed(2)),
      target,
      contenders,
      ...(await setting.extras?.()),
    };
    cases.push(result);

    const spread = (each) => `${valueOf(each)}${rounds > 1 ? ` (${each.min_ms}–${each.max_ms})` : ''}`;
    const also = [
      ...others.map((other) => `${other.name} ${spread(other)}`),
      ...(result.peak_mb ? [`${result.peak_mb} MB at most`] : []),
      ...(result.note ? [result.note] : []),
    ];
    console.log(
      `| ${[title, spread(ours), `${peer.name} ${spread(peer)}`, result.ratio, target ?? '', also.join(', ')].join(' | ')} |`,
    );
  } finally {
    await setting.tearDown?.();
    await setting.app.remove();
  }
}
writeFileSync(process.env.BENCH_RESULTS, `${JSON.stringify({ machine, cases }, null, 2)}\n`);
