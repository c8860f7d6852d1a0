import { join } from 'node:path';
import type { Installation } from '../../model/dependencies.js';
import type { CommandEffect, Language, ProjectReader, TreeInputs } from '../ecosystem.js';
import { textOf, type Folder } from '../folder.js';
import { readAll } from '../manifests.js';
import { readYaml } from '../settings-text.js';
import { withOrigin, type Detection, type Toolchain } from '../toolchain.js';
import { coverableFolder } from '../vendor-folder.js';
import { patternField } from '../version-files.js';
import { bundler, GEMS_DIRECTORY } from './bundler.js';
import { rubyPackage } from './version.js';

export const ruby: Language = {
  name: 'ruby',
  markers: ['Gemfile'],
  programs: ['ruby', 'bundle', 'rake', 'gem'],
  standalone: { ruby: [], gem: ['gem-tools', 'ruby-dev'] },
  tasks: () => ({ test: 'bundle exec rake test', lint: 'bundle exec rubocop' }),
  taskSources: {},
  toolchain: rubyToolchain,
  versionFiles: { manifests: { '*.gemspec': (text) => patternField(text, /\.version\s*=\s*["'](\d[^"']*)["']/) } },
  starterTasks: { console: 'bundle exec irb' },
  managers: [bundler],
  comesWith: /^(\w+:)?ruby/,
  pinnedPackage: rubyPackage,
  workspace: { manifest: 'Gemfile', members: () => [] },
  commandEffect,
  script: undefined,
  treeInputs,
  withoutVersion: (_, text) => text,
  // Only an install beside the project has the variables that the task inherits, such as a login.
  needsProject: /error (parsing|while loading)|No such file|does not exist|Authentication is required/,
  ownSteps: () => [],
  ownFolder: undefined,
  foldersShow: 'gems',
  path: [`${GEMS_DIRECTORY}/home/bin`],
  afterFailure: 'leave-out',
  registryManifests: {},
  programManifests: ['Gemfile'],
  buildsReadRegistry: false,
  withheldVariables: [],
  certificateVariables: [],
};

/** What common gems build on or run, beyond what `gem-tools` has. */
const GEM_PACKAGES = {
  pg: 'libpq-dev',
  mysql2: 'libmariadb-dev',
  sqlite3: 'libsqlite3-dev',
  mini_magick: 'imagemagick',
  rmagick: 'libmagickwand-dev',
  'ruby-vips': 'libvips42t64',
};

/** The gems that build an application's assets with the packages in its package.json. */
const NODE_GEMS = '(js|css)bundling-rails|webpacker|shakapacker|vite_ruby';

/** A Gemfile that may read more than the manifests, or the variables. */
const READS_MORE = /^[^#\n]*\b(gemspec|path|\w*eval\w*|load|require_relative|File|Dir|Pathname|IO|ENV)\b/m;

function rubyToolchain(detection: Detection): Toolchain {
  const { folder, origin, lockedDetection } = detection;
  if (lockedDetection === 1) return { packages: withOrigin(origin, 'ruby', 'ruby-bundler') };
  const interpreter = rubyPackage(detection);
  const listed = `${folder.rawText('Gemfile.lock')}\n${folder.rawText('Gemfile')}`;
  const uses = (gem: string): boolean =>
    new RegExp(`^( {4}(${gem}) \\(|[ \t]*gem[ (]+["'](${gem})["'])`, 'm').test(listed);
  const ofDebian = /^ruby(@3(\.3)?)?$/.test(interpreter.value) ? ['ruby-bundler', 'ruby-dev'] : [];
  const libraries = Object.entries(GEM_PACKAGES).flatMap(([gem, name]) => (uses(gem) ? name : []));
  return {
    packages: [interpreter, ...withOrigin(origin, 'gem-tools', ...ofDebian, ...libraries)],
    scripts: uses(NODE_GEMS) ? 'node' : undefined,
    installation: () => installationOf(folder),
  };
}

function installationOf(folder: Folder): Installation | undefined {
  // The project's own settings outrank any variable, so the sandbox's gems have to be where those say.
  const path = textOf(readYaml(join(folder.path, '.bundle/config')), 'BUNDLE_PATH');
  const covered = path && coverableFolder(folder, path);
  if (path && !covered) return undefined;
  const hasLockFile = folder.has('Gemfile.lock');
  const paths = folder.rawText('Gemfile').matchAll(/^[^#\n]*\bpath(?::| *=>)? *["']([^"'#\n]+)["']/gm);
  const cache = folder.at('vendor/cache');
  return {
    manager: 'bundler',
    language: 'ruby',
    program: 'bundle',
    origin: folder.origin(hasLockFile ? 'Gemfile.lock' : 'Gemfile'),
    directory: folder.path,
    workspace: folder.path,
    hasLockFile,
    manifests: [
      ...folder.files('Gemfile', 'Gemfile.lock', '.bundle/config', '.ruby-version', '.tool-versions'),
      ...folder.files(...folder.entries().filter((name) => name.endsWith('.gemspec'))),
      ...cache.files(...cache.entries()),
    ],
    folders: covered ? [covered] : [],
    localPaths: [...paths].map(([, each = '']) => folder.at(each).path),
  };
}

function treeInputs({ manifests, workspace }: Installation, project: ProjectReader): TreeInputs | undefined {
  const gemfile = project.read(join(workspace, 'Gemfile'))?.toString() ?? '';
  // Bundler compiles each gem as it unpacks it.
  return READS_MORE.test(gemfile) ? undefined : { files: readAll(project, manifests), code: 'scripts' };
}

function commandEffect([program, ...rest]: readonly string[]): CommandEffect | undefined {
  if (program !== 'bundle' && program !== 'bundler') return undefined;
  // A version of Bundler may come first. With only options, it installs.
  const [command = 'install'] = rest.filter((word) => !/^_.*_$/.test(word));
  if (/^(-v|--version|-h|--help)$/.test(command)) return undefined;
  if (/^(install$|-)/.test(command)) return { kind: 'install' };
  return /^(add|remove|update|lock)$/.test(command) ? { kind: 'remove or update' } : undefined;
}
