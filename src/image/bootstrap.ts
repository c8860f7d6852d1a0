import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { LABEL } from '../engine/container-spec.js';
import type { EngineContext } from '../engine/engine.js';
import { codeOf, SandboxError } from '../system/errors.js';
import { inScratchFolder } from '../system/scratch.js';
import { BOOTSTRAPPED_BASE, inPhase, transferOptions } from './base.js';

/** The command that makes a minimal Debian like the official slim image: no manuals and no caches. */
export const BOOTSTRAP_COMMAND: readonly string[] = [
  'mmdebstrap',
  '--variant=minbase',
  ...['doc', 'info', 'locale', 'man'].map((folder) => `--dpkgopt=path-exclude=/usr/share/${folder}/*`),
  '--dpkgopt=path-include=/usr/share/doc/*/copyright',
  '--dpkgopt=force-unsafe-io',
  '--aptopt=Acquire::Languages "none"',
  '--aptopt=Dir::Cache::pkgcache ""',
  '--aptopt=Dir::Cache::srcpkgcache ""',
  '--aptopt=DPkg::Post-Invoke { "rm -f /var/cache/apt/archives/*.deb"; }',
  '--customize-hook=rm -f "$1/etc/hostname" "$1/etc/resolv.conf"',
  'trixie',
];

const IMAGE_SETTINGS = [
  `LABEL ${LABEL}=base`,
  'ENV PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin',
  'CMD ["bash"]',
];

/** Makes a base image from Debian's packages, for engines that can reach no image registry. */
export async function bootstrapBase(context: EngineContext): Promise<void> {
  await inPhase(context, { name: 'image', subject: `${BOOTSTRAPPED_BASE}, from Debian's packages` }, (making) =>
    inScratchFolder(async (folder) => {
      const archive = join(folder, 'root.tar');
      await runMmdebstrap(making, archive);
      await context.engine.images.import(archive, BOOTSTRAPPED_BASE, IMAGE_SETTINGS, transferOptions(making));
    }),
  );
}

async function runMmdebstrap({ caller, emit, stopper }: EngineContext, archive: string): Promise<void> {
  // Without a mirror, mmdebstrap uses Debian's own archive, and adds the security updates.
  const mirror = caller.variables.RUNNER_APT_MIRROR;
  const [program = '', ...options] = BOOTSTRAP_COMMAND;
  // In its own process group, mmdebstrap gets only the signal that runner sends, and can unmount what it mounted.
  const child = spawn(program, [...options, archive, ...(mirror ? [mirror] : [])], {
    stdio: ['ignore', 'ignore', 'pipe'],
    detached: true,
  });
  createInterface(child.stderr).on('line', (line) => emit({ type: 'progress', line }));
  const unlisten = stopper.listen(
    () => child.pid !== undefined && child.exitCode === null && process.kill(-child.pid, 'SIGINT'),
  );
  try {
    const [status] = (await once(child, 'close')) as [number | null];
    stopper.throwIfStopped();
    if (status !== 0) throw new SandboxError('mmdebstrap failed to make the base image');
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw error;
    throw new SandboxError('making a base image needs mmdebstrap, which is not installed', {
      hint: 'On Debian or Ubuntu: sudo apt-get install mmdebstrap debian-archive-keyring',
    });
  } finally {
    unlisten();
  }
}
