// What the tests of Maven and Gradle fetch: Debian's Maven repository, and conda-forge's builds of the two tools.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, statSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { serve } from './registries';

/** A folder that a script fills, once for all runs. */
function kept(name, script) {
  const folder = join(tmpdir(), `runner-java-${userInfo().uid}`, name);
  if (existsSync(folder)) return folder;
  mkdirSync(join(folder, '..'), { recursive: true });
  const unfinished = mkdtempSync(`${folder}-`);
  execFileSync('sh', ['-ec', script], { cwd: unfinished, stdio: 'pipe' });
  renameSync(unfinished, folder);
  return folder;
}

const DEBIAN_PACKAGES = `libmaven-dependency-plugin-java libmaven-compiler-plugin-java libmaven-resources-plugin-java \
  libmaven-jar-plugin-java libmaven-clean-plugin-java libmaven-install-plugin-java libsurefire-java junit4 junit5`;

export const debianRepository = () =>
  join(
    kept(
      'repository',
      `apt-get download $(apt-cache depends --recurse --important ${DEBIAN_PACKAGES} | grep -E '^(lib.*-java|junit.|velocity)$' | sort -u)
      for each in *.deb; do dpkg -x "$each" . && rm "$each"; done`,
    ),
    'usr/share/maven-repo',
  );

/** The file at a path of Debian's repository. */
export function debianArtifact(path) {
  const file = join(debianRepository(), path);
  return statSync(file, { throwIfNoEntry: false })?.isFile() ? readFileSync(file) : undefined;
}

/** Debian's repository on loopback. `pages` has more files, by their paths. */
export const mavenRepository = (pages = {}) => serve((path) => pages[path] ?? debianArtifact(path));

/** The archive that a wrapper downloads. `home` is where conda-forge's package has the tool. */
export function distribution(spec, home, name) {
  const script = `micromamba create -qy --no-deps -p ./prefix --override-channels -c conda-forge ${spec}
    cp -RL prefix/${home} ${name} && python3 -m zipfile -c archive.zip ${name} && rm -rf prefix`;
  const folder = kept(name, script);
  return { archive: readFileSync(join(folder, 'archive.zip')), home: join(folder, name) };
}
