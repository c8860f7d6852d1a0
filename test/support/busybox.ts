import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { docker } from './engine';
import { initGit } from './git';
import { fledge, scratchFolder } from './project';
import { imageWith } from './servers';

const TAG = 'runner-test-busybox:1';

const INSTALL = [
  'mkdir -p /out/bin /out/etc /out/root',
  'mkdir -m 1777 /out/tmp',
  'cp /usr/bin/busybox /out/bin',
  'for name in $(busybox --list | grep -vx busybox); do ln -s busybox /out/bin/$name; done',
  'echo root:x:0:0:root:/root:/bin/sh >/out/etc/passwd',
  'echo root:x:0: >/out/etc/group',
].join(' && ');

/** The name of an image that has BusyBox and nothing else. It stays on the engine for the next test. Call within a test. */
export async function busyboxImage() {
  if ((await docker.listImages({ filters: { reference: [TAG] } })).length > 0) return TAG;
  const context = scratchFolder();
  writeFileSync(
    join(context, 'Dockerfile'),
    `FROM ${imageWith('busybox-static')}\nRUN ${INSTALL}\nFROM scratch\nCOPY --from=0 /out /\n`,
  );
  await finished((await docker.buildImage({ context, src: ['Dockerfile'] }, { t: TAG, forcerm: true })).resume());
  // A build reports its failure only in its output.
  await docker.getImage(TAG).inspect();
  return TAG;
}

/** A name too long for a plain tar header. */
const LONG = `deep/${'é'.repeat(70)}`;

/**
 * A repository whose task `t` runs in that image, after an `install` command that makes awkward files. The task prints
 * `printed`, writes `out` and deletes `old`.
 */
export async function busyboxProject() {
  const install = `mkdir made; cat ${LONG} >made/a; ln made/a made/b; ln -s a made/c; echo odd >"made/x\\n y"`;
  const app = fledge('tasks.t = { cmd = "cat made/*; echo new >out; rm old", outputs = ["out"] }', {
    'runner.toml': `[defaults]\nsandbox = true\nimage = "${await busyboxImage()}"\ninstall = """${install}"""`,
    '.gitignore': 'made\nout',
    [LONG]: 'sent\n',
    old: '',
  });
  initGit(app);
  return { app, printed: 'sent\nsent\nsent\nodd\n' };
}
