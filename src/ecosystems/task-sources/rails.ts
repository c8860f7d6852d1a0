import type { Folder } from '../folder.js';
import { frameworkTasks, type TaskSource } from './source.js';

const FILE = 'config/application.rb';

const isRails = (folder: Folder): boolean => folder.rawText(FILE).includes('Rails::Application');

const hasOnlySpecs = (folder: Folder): boolean =>
  folder.at('spec').entries().length > 0 &&
  /\brspec/.test(folder.rawText('Gemfile')) &&
  !folder.has('test/test_helper.rb');

export const rails: TaskSource = {
  name: 'rails',
  // An engine has a bin/rails too, but no server of its own.
  files: [FILE],
  otherFiles: ['bin/dev'],
  tasks: (folder, file) =>
    isRails(folder)
      ? frameworkTasks(file, {
          // bin/dev also starts what builds the assets.
          dev: folder.has('bin/dev') ? 'bin/dev' : 'bundle exec rails server',
          test: hasOnlySpecs(folder) ? 'bundle exec rspec' : 'bundle exec rails test',
          migrate: 'bundle exec rails db:migrate',
        })
      : [],
  rulesOut: (folder) => (isRails(folder) && hasOnlySpecs(folder) ? 'ruby:test' : undefined),
};
