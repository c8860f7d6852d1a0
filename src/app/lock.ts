import { lockedContents } from '../image/contents.js';
import { LOCK_FILE } from '../image/lock-file.js';
import { lockProject, type LockingOptions } from '../image/locking.js';
import type { Project } from '../model/project.js';
import { loadProject } from '../project/load.js';
import { printJson } from '../report/json.js';
import { plural, table } from '../report/text.js';
import { UsageError } from '../system/errors.js';
import { withEngine } from './shared/engine.js';
import { Invocation, type ReportFlags } from './shared/invocation.js';
import { projectImages } from './shared/project-images.js';

/** `runner lock`. */
export function lockImages(flags: ReportFlags & { readonly update: boolean }): Promise<void> {
  return lockAndReport('lock', loadProject(process.cwd()), flags, { update: flags.update });
}

/** `runner image push`. */
export async function pushImages(flags: ReportFlags): Promise<void> {
  const project = loadProject(process.cwd());
  const { registry } = project.images;
  if (registry === undefined) {
    throw new UsageError('the project names no registry', {
      hint: 'Add this to runner.toml:\n  [images]\n  registry = "registry.example.com/team/app"',
    });
  }
  await lockAndReport('image_push', project, flags, { registry });
}

async function lockAndReport(
  action: string,
  project: Project,
  flags: ReportFlags,
  options: LockingOptions,
): Promise<void> {
  // An update is what moves an older lock to today's meanings and detection.
  const unlocked = { ...project.images, format1Lock: false, lockedDetection: undefined };
  const resolved = options.update ? { ...project, images: unlocked } : project;
  const imageSpecs = projectImages(new Invocation(resolved, flags)).map(({ imageSpec }) => imageSpec);
  const entries = await withEngine(flags, (context) => lockProject(context, project, imageSpecs, options));
  if (flags.json) return printJson({ action, file: LOCK_FILE, environments: entries });
  process.stdout.write(
    table(
      entries.map((entry) => [
        entry.packages.join(', ') || entry.base,
        plural(Object.keys(lockedContents(entry)).length, 'version'),
        entry.image ?? '',
      ]),
    ),
  );
}
