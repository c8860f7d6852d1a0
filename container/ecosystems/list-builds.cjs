// Prints a line for each unpacked package that has an install script: "required" or "optional", NAME@VERSION and its
// folder, with tabs between. The arguments are the folders of the workspace's packages. On standard error it tells
// runner of optional packages that the manager has left out in silence, because their download failed.
const fs = require('fs');
const path = require('path');

function orElse(work, fallback) {
  try {
    return work();
  } catch {
    return fallback;
  }
}

const manifestIn = (folder) => orElse(() => JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8')), {});
const foldersIn = (folder) =>
  orElse(() => fs.readdirSync(folder, { withFileTypes: true }), [])
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => path.join(folder, name));

/** Links are passed over: each leads to a folder that is found anyway, or to one of the project's. */
function packagesIn(modules) {
  return foldersIn(modules).flatMap((folder) => {
    const name = path.basename(folder);
    if (name.startsWith('@')) return packagesIn(folder);
    if (name.startsWith('.')) return [folder, ...foldersIn(folder)].flatMap((each) => packagesBelow(each));
    return [{ folder, manifest: manifestIn(folder) }, ...packagesBelow(folder)];
  });
}
const packagesBelow = (folder) => packagesIn(path.join(folder, 'node_modules'));

const roots = process.argv.slice(2);
const packages = roots.flatMap(packagesBelow);
const nameOf = ({ folder }) => folder.slice(folder.lastIndexOf('node_modules/') + 'node_modules/'.length);
const needsOf = ({ dependencies, optionalDependencies }) =>
  Object.keys(dependencies || {}).filter((name) => !(optionalDependencies || {})[name]);

const needsByName = new Map();
for (const each of packages)
  needsByName.set(nameOf(each), [...(needsByName.get(nameOf(each)) || []), ...needsOf(each.manifest)]);
const required = new Set(
  roots.map(manifestIn).flatMap((own) => [...needsOf(own), ...Object.keys(own.devDependencies || {})]),
);
for (const name of required) for (const needed of needsByName.get(name) || []) required.add(needed);

for (const each of packages) {
  const { name, version, scripts, gypfile } = each.manifest;
  const isAddon = gypfile !== false && fs.existsSync(path.join(each.folder, 'binding.gyp'));
  if (isAddon || ['preinstall', 'install', 'postinstall'].some((event) => (scripts || {})[event]))
    console.log([required.has(nameOf(each)) ? 'required' : 'optional', `${name}@${version}`, each.folder].join('\t'));
}

const textOf = (file) => orElse(() => fs.readFileSync(file, 'utf8'), '');
const locked = Object.entries(orElse(() => JSON.parse(textOf('package-lock.json')).packages || {}, {}));
const otherLocks = ['pnpm-lock.yaml', 'yarn.lock', 'bun.lock'].map(textOf).join('');
const allows = (list, value) =>
  !list || (!list.includes(`!${value}`) && [list].flat().some((each) => each === value || each[0] === '!'));

/** Only npm's lock file is read for platforms. With the others, a package's name has to tell that it is for this one. */
function isDue(name) {
  if (/musl|android/.test(name)) return false;
  if (locked.length === 0) return otherLocks.includes(`${name}@`) && new RegExp(`linux.${process.arch}`).test(name);
  const [, entry] = locked.find(([folder]) => folder.endsWith(`node_modules/${name}`)) || [];
  return entry && allows(entry.os, 'linux') && allows(entry.cpu, process.arch) && allows(entry.libc, 'glibc');
}

const settings = ['.npmrc', '.yarnrc', '.yarnrc.yml', 'pnpm-workspace.yaml', 'bunfig.toml'].map(textOf).join('');
const present = new Set(packages.map(nameOf));
const missing = [...roots.map(manifestIn), ...packages.map(({ manifest }) => manifest)]
  .flatMap(({ optionalDependencies }) => Object.keys(optionalDependencies || {}))
  .filter((name) => !present.has(name) && isDue(name));
if (missing.length > 0 && !/optional|supportedArchitectures/i.test(settings)) {
  console.error(`runner-warning: the optional package ${missing[0]} could not be installed; --reinstall tries again`);
  console.error('runner-note: incomplete');
}
