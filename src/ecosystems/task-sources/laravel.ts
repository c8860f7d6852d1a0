import { frameworkTasks, type TaskSource } from './source.js';

export const laravel: TaskSource = {
  name: 'laravel',
  files: ['artisan'],
  otherFiles: [],
  tasks: (_, file) =>
    frameworkTasks(file, { dev: 'php artisan serve', test: 'php artisan test', migrate: 'php artisan migrate' }),
};
