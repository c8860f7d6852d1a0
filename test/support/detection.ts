import { readFileSync } from 'node:fs';
import { resolveEnvironment } from '../../src/project/layering';
import { loadProject } from '../../src/project/load';
import { project } from './project';

const SANDBOX = { sandbox: { value: true, origin: { label: '--sandbox', typed: true } } };

/** What detection gives a task, or `shell`, in a repository with these files. */
export function detected(files, { task, cwd = '.', variables = {} } = {}) {
  const app = project({ '.git/HEAD': '', ...files });
  const { root, home } = app;
  const loaded = loadProject(app.path(cwd));
  const caller = { uid: 1, gid: 1, name: 'me', home, directory: root, variables };
  const environment = resolveEnvironment(loaded, task && loaded.tasks.find(task), SANDBOX, caller);
  return {
    root,
    caller,
    environment,
    commandOf: (name) => loaded.tasks.find(name)?.summary,
    packages: environment.packages.map(({ value }) => value),
    installations: environment.dependencies?.installations ?? [],
    reader: { read: (path) => readFileSync(path) },
  };
}
