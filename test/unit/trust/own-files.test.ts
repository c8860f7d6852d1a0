import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { resolveEnvironment } from '../../../src/project/layering';
import { loadProject } from '../../../src/project/load';
import { requestsOf } from '../../../src/trust/grants';
import { project } from '../../support/project';

const [STATE, CONFIG] = ['~/.local/state/runner', '~/.config/runner'];

test.each([
  ['nothing, for a plain project', {}, []],
  ['a root that holds the state', { root: '~/.local' }, [STATE]],
  ['a root in which the settings could be made', { root: '~/.config' }, [CONFIG]],
  ['a root inside the state', { root: `${STATE}/trust` }, [STATE]],
  ['nothing, for a root beside them', { root: '~/.config/runner-up' }, []],
  ['XDG_STATE_HOME in the project', { variables: { XDG_STATE_HOME: 'state' } }, ['state/runner']],
  ['XDG_CONFIG_HOME in the project', { variables: { XDG_CONFIG_HOME: '.' } }, ['runner']],
  ['the repository above the root', { root: 'sub', variables: { XDG_STATE_HOME: 'state' } }, ['state/runner']],
  ['a folder that is linked into the project', { links: { '~/.local': 'local' } }, [STATE]],
  ['a file that is linked into the project', { links: { [`${CONFIG}/config.toml`]: 'dotfile' } }, [CONFIG]],
  ['a link that only passes through it', { links: { '~/.config': 'hop', hop: '../elsewhere' } }, [CONFIG]],
  ['nothing, for links in a circle', { links: { '~/.config': '~/loop', '~/loop': '~/.config' } }, []],
  ['a writable patch that holds them', { settings: 'patches.dir."~" = "rw"' }, [STATE, CONFIG]],
  ['a writable patch inside them', { settings: `patches.dir."${STATE}/changes" = "rw"` }, [STATE]],
  ['nothing, for a read-only patch', { settings: 'patches.dir."~/.config" = "ro"' }, []],
  ['nothing beside the grant for the home', { root: '~' }, []],
])("runner's own files are asked for: %s", (_, { root = '.', variables = {}, links = {}, settings = '' }, expected) => {
  const app = project({ [`${root}/runner.toml`]: `[defaults]\n${settings}`, '.git/HEAD': '' });
  for (const [link, target] of Object.entries(links)) {
    mkdirSync(dirname(app.path(link)), { recursive: true });
    symlinkSync(app.path(target), app.path(link));
  }
  const absolute = Object.entries(variables).map(([name, path]) => [name, app.path(path)]);
  const caller = {
    uid: 501,
    gid: 20,
    name: 'dev',
    home: app.home,
    directory: '/',
    variables: Object.fromEntries(absolute),
  };
  const requests = requestsOf(resolveEnvironment(loadProject(app.path(root)), undefined, {}, caller), caller);
  expect(requests.flatMap(({ kind, subject }) => (kind === 'own-files' ? subject : []))).toEqual(
    expected.map(app.path),
  );
});

test('a home that is named through a link is still a grant', () => {
  const app = project({ 'runner.toml': '' });
  symlinkSync(app.root, app.path('../linked'));
  const caller = { uid: 501, gid: 20, name: 'dev', home: app.path('../linked'), directory: '/', variables: {} };
  const requests = requestsOf(resolveEnvironment(loadProject(app.root), undefined, {}, caller), caller);
  expect(requests.map(({ kind }) => kind)).toEqual(['home']);
});
