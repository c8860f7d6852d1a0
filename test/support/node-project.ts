import { rmSync } from 'node:fs';
import { globSync } from 'tinyglobby';
import { expect } from 'vitest';
import { initGit } from './git';
import { project } from './project';

/** What makes a project use each manager, and the commands that write its lock file and add a package. */
export const MANAGERS = {
  npm: { add: 'npm install', lock: 'npm install --package-lock-only --ignore-scripts' },
  pnpm: { add: 'pnpm add', packageManager: 'pnpm@10.28.0', lock: 'pnpm install --lockfile-only --ignore-scripts' },
  yarn: { add: 'yarn add', packageManager: 'yarn@1.22.22', lock: 'yarn install --ignore-scripts' },
  berry: { add: 'yarn add', packageManager: 'yarn@4.9.2', lock: 'yarn install --mode=update-lockfile' },
  bun: { add: 'bun add', packageManager: 'bun@1.3.6', lock: 'bun install --lockfile-only --ignore-scripts' },
};

/** How runner's progress says that it installs. */
export const INSTALLS = ' dependencies  ';

export const LIBRARY = ['1.0.0', '2.0.0'].map((version) => ({ name: 'library', version }));
export const USES_LIBRARY = { dependencies: { library: '1.0.0' }, scripts: { test: `node -p "require('library')"` } };
export const withScripts = (scripts) => ({ ...USES_LIBRARY, scripts: { ...USES_LIBRARY.scripts, ...scripts } });

/** What a run matches that has succeeded and printed `text`. */
export const ran = (text) => ({ status: 0, stdout: expect.stringContaining(text) });

export const packageJson = (manifest) => JSON.stringify({ name: 'app', version: '1.0.0', ...manifest });

/** A committed Node project whose packages come from `registry`, with a lock file that its manager wrote. */
export async function nodeProject(registry, manifest, files = {}, manager = 'npm') {
  const { packageManager, lock } = MANAGERS[manager];
  const app = project({
    'package.json': packageJson({ packageManager, ...manifest }),
    '.nvmrc': '22\n',
    '.gitignore': 'node_modules\n.yarn\ngenerated\n.env\n',
    ...files,
  });
  // The image is built first, as Node.js and the manager come from the real registry.
  expect(await app.run('exec --no-install true')).toMatchObject({ status: 0 });
  app.write('~/.npmrc', `registry=${registry.address}/\n`);
  async function relock() {
    expect(await app.run(['exec', '--no-install', '--state-key=', 'sh', '-c', lock])).toMatchObject({ status: 0 });
    for (const made of globSync(['**/node_modules', '.yarn'], {
      cwd: app.root,
      dot: true,
      onlyDirectories: true,
      expandDirectories: false,
    }))
      rmSync(app.path(made), { recursive: true, force: true });
  }
  await relock();
  return { ...app, relock, git: initGit(app) };
}
