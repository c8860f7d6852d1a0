import { readFileSync } from 'node:fs';
import { resolveEnvironment } from '../../src/project/layering';
import { loadProject } from '../../src/project/load';
import { scopeOf } from '../../src/project/run-scope';
import { project } from './project';

const SANDBOX = { sandbox: { value: true, origin: { label: '--sandbox', typed: true } } };

/** What detection gives a task, or `shell`, or `exec` with `argv`, in a repository with these files. */
export function detected(files, { task, argv, cwd = '.', variables = {} } = {}) {
  const app = project({ '.git/HEAD': '', ...files });
  const { root, home } = app;
  const loaded = loadProject(app.path(cwd));
  const caller = { uid: 1, gid: 1, name: 'me', home, directory: root, variables };
  const named = task && loaded.tasks.find(task);
  const environment = resolveEnvironment(loaded, named, SANDBOX, caller, argv && { ...scopeOf(loaded, []), argv });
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
