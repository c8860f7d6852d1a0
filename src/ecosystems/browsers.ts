// The tools that download a browser of their own, and what a project that has one needs for that.

import type { Sourced } from '../model/source.js';
import type { Folder } from './folder.js';
import { withOrigin, type Detection } from './toolchain.js';

/** Playwright's other browsers need much more, so only a project whose settings name them gets that. */
const OTHER_BROWSERS = { 'firefox-libraries': /firefox/i, 'webkit-libraries': /webkit|safari|iphone|ipad/i };

/** A comment that starts its line. Elsewhere, the same signs may be part of an address or a glob. */
const COMMENT = /^[ \t]*(\/\/.*|\/\*[^]*?(\*\/|$(?![^])))/gm;

/** The packages for a browser, given the file of `root` that shows that the project has such a tool. */
export function browserPackages(
  { folder, lockedDetection }: Detection,
  root: Folder,
  file: string | undefined,
): Sourced<string>[] {
  if (file === undefined || lockedDetection === 1) return [];
  const settings = [folder, root].flatMap((each) =>
    each.entries().flatMap((name) => (/^playwright.*\.config\.[cm]?[jt]s$/.test(name) ? each.rawText(name) : [])),
  );
  const text = settings.join('\n').replace(COMMENT, '');
  const others = Object.entries(OTHER_BROWSERS).flatMap(([name, sign]) => (sign.test(text) ? name : []));
  return withOrigin(root.origin(file), 'browser-libraries', ...others);
}
