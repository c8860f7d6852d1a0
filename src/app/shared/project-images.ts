import { imageSpecFor, type ImageSpec } from '../../image/image-spec.js';
import type { Environment } from '../../model/environment.js';
import { inlineTasks } from '../../model/project.js';
import { withServices } from '../../settings/service.js';
import { resolveEnvironment } from '../../project/layering.js';
import { UsageError } from '../../system/errors.js';
import type { Invocation } from './invocation.js';

export interface ProjectImage {
  readonly imageSpec: ImageSpec;
  readonly environments: Environment[];
}

/** The images that `--sandbox` would need for any task or inline step, and the one for `shell` and `exec`. */
export function projectImages({ project, caller }: Invocation): ProjectImage[] {
  if (project.noTasks && project.files.length === 0) throw new UsageError(project.noTasks.message, project.noTasks);
  const tasks = [...project.tasks.all(), ...inlineTasks(project)].filter(
    (task) => (project.overrides.get(task.id)?.sandbox ?? task.settings.sandbox)?.value !== false,
  );
  const images = new Map<string, ProjectImage>();
  for (const task of [...tasks, undefined]) {
    const environment = resolveEnvironment(
      project,
      task,
      { sandbox: { value: true, origin: { label: '--sandbox' } } },
      caller,
    );
    for (const each of withServices(environment)) {
      const imageSpec = imageSpecFor(each);
      const image = images.get(imageSpec.id) ?? { imageSpec, environments: [] };
      image.environments.push(each);
      images.set(imageSpec.id, image);
    }
  }
  return [...images.values()];
}
