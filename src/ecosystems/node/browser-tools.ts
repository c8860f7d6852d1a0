// Finds Playwright, Puppeteer and Cypress among a project's packages.

import { DEPENDENCIES_DIRECTORY, type Installation } from '../../model/dependencies.js';
import type { InstallPlace, Variables } from '../ecosystem.js';
import { tableOf, type Folder } from '../folder.js';
import { dependenciesIn } from './packages.js';

const TOOLS = String.raw`playwright(-core)?|@playwright/test|puppeteer|cypress`;

/** The packages whose install scripts download one of Playwright's browsers. */
const PLAYWRIGHT_BROWSERS = '(playwright|@playwright/browser)-(chromium|firefox|webkit)';

/** An install's container has no state, so what its scripts download has to be part of the install. */
const FOLDER = `${DEPENDENCIES_DIRECTORY}/browsers`;

/** The file of `root` that lists one of these packages. One that is only another's optional peer does not count. */
function fileWith(names: string, folders: readonly Folder[], root: Folder, lockFile?: string): string | undefined {
  const entry = new RegExp(String.raw`"(.*/)?node_modules/(${names})":|(^ *["']?/?|\[")(${names})(@|/\d)`, 'm');
  if (lockFile && root.mentions(lockFile, entry)) return lockFile;
  const direct = folders.flatMap((folder) => dependenciesIn(folder.json('package.json')));
  return direct.some(([name]) => new RegExp(`^(${names})$`).test(name)) ? 'package.json' : undefined;
}

export const fileWithBrowserTool = (folder: Folder, root: Folder, lockFile?: string): string | undefined =>
  fileWith(TOOLS, [folder, root], root, lockFile);

/** What an installation with such a tool has, so that the browsers which its scripts download stay. */
export function keptBrowsers(members: readonly Folder[], root: Folder, lockFile?: string): Partial<Installation> {
  const scripts = members.flatMap((member) => Object.entries(tableOf(member.json('package.json'), 'scripts')));
  const installsPlaywright =
    fileWith(PLAYWRIGHT_BROWSERS, members, root, lockFile) !== undefined ||
    scripts.some(([name, text]) => /^(postinstall|prepare)$/.test(name) && /playwright install/.test(String(text)));
  // Where a task downloads Playwright's browsers, they are in the state, and outlast the install.
  return { ownFolders: ['browsers'], details: { installsPlaywright } };
}

export function browserVariables({ installation, ofPackages }: Omit<InstallPlace, 'buildsInProject'>): Variables {
  const { installsPlaywright } = tableOf(installation.details);
  if (installsPlaywright === undefined) return {};
  return {
    CYPRESS_CACHE_FOLDER: `${FOLDER}/cypress`,
    PUPPETEER_CACHE_DIR: `${FOLDER}/puppeteer`,
    PLAYWRIGHT_BROWSERS_PATH:
      installsPlaywright && !ofPackages.PLAYWRIGHT_BROWSERS_PATH ? `${FOLDER}/playwright` : undefined,
  };
}
