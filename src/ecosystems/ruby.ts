import type { ProjectKind } from './ecosystem.js';
import { fixedToolchain } from './toolchain.js';
import { patternField } from './version-files.js';

export const ruby: ProjectKind = {
  name: 'ruby',
  markers: ['Gemfile'],
  programs: ['ruby', 'bundle', 'rake', 'gem'],
  tasks: () => ({ test: 'bundle exec rake test', lint: 'bundle exec rubocop' }),
  taskSources: {},
  toolchain: fixedToolchain('ruby', 'ruby-bundler'),
  versionFiles: { manifests: { '*.gemspec': (text) => patternField(text, /\.version\s*=\s*["'](\d[^"']*)["']/) } },
  starterTasks: { console: 'bundle exec irb' },
};
