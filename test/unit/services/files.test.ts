import { expect, test } from 'vitest';
import { serviceFiles } from '../../../src/services/files';
import { currentCaller } from '../../../src/system/caller';
import { initGit } from '../../support/git';
import { project } from '../../support/project';

test("a writable folder gives the project's own files, and never what an earlier database has stored", () => {
  const app = project({
    '.gitignore': '*.log',
    'init/1.sql': '',
    'init/.gitkeep': '',
    'data/seed': '',
    'conf/a.conf': '',
  });
  initGit(app);
  for (const name of ['init/2.sql', 'init/out.log', 'data/PG_VERSION', 'conf/PG_VERSION']) app.write(name, '');
  const targets = { init: '/init', data: '/var/db', conf: '/var/db2/conf' };
  const files = Object.entries(targets).map(([name, target]) => ({ source: app.path(name), target, isWritable: true }));
  const service = { data: files, compose: { files, sight: { top: app.root, hide: [] } } };
  const copied = serviceFiles(service, ['/var/db', '/var/db2'], currentCaller());
  expect(copied.map(({ path }) => path).sort()).toEqual(['/init/1.sql', '/init/2.sql', '/var/db2/conf/a.conf']);
});
