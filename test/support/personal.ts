import { vi } from 'vitest';
import { loadProject } from '../../src/project/load';
import { planTasks } from '../../src/project/plan';
import { settingsFromFlags } from '../../src/settings/flags';
import { CALLER } from './environments';
import { fledge } from './project';

export const PERSONAL_FILE = '~/.config/runner/config.toml';

/** A fledge project with the task `t`, whose user has this personal file. */
export function projectOfUser(personal: string | Buffer | undefined, files = {}) {
  const app = fledge('[tasks]\nt = "true"', { ...(personal !== undefined && { [PERSONAL_FILE]: personal }), ...files });
  vi.stubEnv('HOME', app.home);
  vi.stubEnv('XDG_CONFIG_HOME', undefined);
  return app;
}

/** The environment of `t`, where runner.toml gives it the settings `own`. */
export function personalEnvironment(personal: string, own = '', { flags = {}, files = {}, adHoc = undefined } = {}) {
  const app = projectOfUser(personal, { 'runner.toml': `[tasks.t]\n${own}`, ...files });
  const project = loadProject(app.root);
  const sources = { project, caller: { ...CALLER, home: app.home }, settings: settingsFromFlags(flags) };
  return planTasks(sources, { tasks: [project.tasks.find('t')], adHoc }).members[0].environment;
}
