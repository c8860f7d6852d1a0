import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import Docker from 'dockerode';

export const docker = new Docker();
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** A throwaway project, whose commands share nothing with the user's own runs or with `npm run`. */
export function project(files) {
  const top = realpathSync(mkdtempSync(join(tmpdir(), 'runner-bench-')));
  const root = join(top, 'project');
  mkdirSync(root);
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(CI|RUNNER_SPARE.*|npm_(?!config_registry).*)$/.test(name),
  );
  const env = {
    ...Object.fromEntries(inherited),
    XDG_STATE_HOME: join(top, 'state'),
    XDG_CACHE_HOME: join(top, 'cache'),
    RUNNER: here('../bin/run.js'),
    TOOLS: here('node_modules'),
  };
  const filters = { label: ['dev.runner.project'] };
  // The project's worktrees lie beside it.
  const isOwn = ({ Labels }) => Labels['dev.runner.project'].startsWith(`${top}/`);
  const containers = async () => (await docker.listContainers({ all: true, filters })).filter(isOwn);

  const self = {
    root,
    write(name, content) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), content);
    },
    output: (script) => execFileSync('sh', ['-ec', script], { cwd: root, env, encoding: 'utf8', stdio: 'pipe' }).trim(),

    /** Runs a shell script, which has to succeed. Extra certificates slow every start of Node, and few users have them. */
    async run(script, { downloads = false } = {}) {
      const own = downloads ? env : { ...env, NODE_EXTRA_CA_CERTS: undefined };
      const child = spawn('sh', ['-ec', script], { cwd: root, env: own, stdio: ['ignore', 'ignore', 'pipe'] });
      const [errors, [status]] = await Promise.all([child.stderr.toArray(), once(child, 'exit')]);
      if (status !== 0) throw new Error(`${script} exited with ${status}:\n${errors.join('').slice(-2000)}`);
    },

    /** Waits until the engine has finished what a run left it to do, so that the next sample does not pay for it. */
    async settle() {
      for (let last = ''; ; await delay(300)) {
        const found = await containers();
        const now = JSON.stringify(found.map(({ Id, State }) => [Id, State]));
        if (now === last && found.every(({ State, Labels }) => State === 'running' && Labels['dev.runner'] === 'spare'))
          return;
        last = now;
      }
    },

    async removeContainers() {
      await self.settle();
      for (const { Id } of await containers()) await docker.getContainer(Id).remove({ force: true });
      rmSync(join(top, 'state/runner/spares-v1'), { recursive: true, force: true });
    },

    async removeVolumes() {
      await self.removeContainers();
      // The downloads that projects share are no project's, and only the record of their use leads to them.
      const isUsed = ({ Name }) => existsSync(join(top, `state/runner/store/${Name}.json`));
      const { Volumes } = await docker.listVolumes({ filters });
      for (const volume of Volumes ?? [])
        if (isOwn(volume) || isUsed(volume)) await docker.getVolume(volume.Name).remove();
    },

    async remove() {
      await self.removeVolumes();
      rmSync(top, { recursive: true });
    },
  };
  for (const [name, content] of Object.entries(files)) self.write(name, content);
  return self;
}

/** Times each contender once per round, in an order that rotates, after a round that is not counted. */
export async function measure({ app, contenders, before, warmsUp = true, downloads }, rounds) {
  const entries = Object.entries(contenders);
  const samples = new Map(entries.map(([name]) => [name, []]));
  for (let round = warmsUp ? -1 : 0; round < rounds; round++) {
    const shift = Math.max(0, round) % entries.length;
    for (const [name, script] of [...entries.slice(shift), ...entries.slice(0, shift)]) {
      await before?.(name);
      const startedAt = performance.now();
      await app.run(script, { downloads });
      if (round >= 0) samples.get(name).push(performance.now() - startedAt);
    }
  }
  return [...samples].map(([name, times]) => {
    const sorted = times.toSorted((one, other) => one - other).map(Math.round);
    return { name, median_ms: sorted[sorted.length >> 1], min_ms: sorted[0], max_ms: sorted.at(-1) };
  });
}

/** Runs runner so that it leaves its peak memory, in KiB, in a file. */
export const watchingMemory = (words) => `node --require ../peak.cjs "$RUNNER" ${words}`;

export const PEAK = {
  '../peak.cjs': `process.on('exit', () => require('fs').writeFileSync('../peak', String(process.resourceUsage().maxRSS)))`,
};

export const peakOf = (app) => ({
  peak_mb: Math.round((readFileSync(join(app.root, '../peak'), 'utf8') * 1024) / 1e6),
});
