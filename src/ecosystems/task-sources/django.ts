import type { Folder } from '../folder.js';
import { frameworkTasks, type TaskSource } from './source.js';

/** Other frameworks have a manage.py too. */
const isDjango = (folder: Folder): boolean => folder.rawText('manage.py').includes('django');

export const django: TaskSource = {
  name: 'django',
  files: ['manage.py'],
  otherFiles: [],
  // The project may have no manifest by which Python is detected.
  program: { package: 'python', runsAnyProgram: false },
  tasks: (folder, file) =>
    isDjango(folder)
      ? frameworkTasks(file, {
          dev: 'python3 manage.py runserver',
          test: 'python3 manage.py test',
          migrate: 'python3 manage.py migrate',
        })
      : [],
  // pytest cannot load a Django project that has not been set up for it.
  rulesOut: (folder) => (isDjango(folder) && !mentionsPytest(folder) ? 'python:test' : undefined),
};

function mentionsPytest(root: Folder): boolean {
  return [root, root.at('requirements'), root.at('tests')].some((folder) =>
    folder
      .entries()
      .some(
        (name) =>
          /^(conftest\.py|\.?pytest\.\w+)$/.test(name) ||
          (/\.(txt|in|toml|cfg|ini)$|^(Pipfile|setup\.py)$/.test(name) && folder.rawText(name).includes('pytest')),
      ),
  );
}
