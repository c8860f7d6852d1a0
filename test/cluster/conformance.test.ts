import { resolve } from 'node:path';
import { conformanceSuite } from '../conformance/suite';
import { meetingPlace, namespace, prepareForCluster } from '../support/cluster';

const prepared = new WeakMap();

conformanceSuite('--cluster', {
  prepare(app) {
    if (!prepared.has(app)) {
      // Some tests look for what a task has written.
      app.write('runner.toml', 'defaults.outputs = ["**"]');
      prepared.set(
        app,
        namespace().then((space) => prepareForCluster(app, space)),
      );
    }
    return prepared.get(app);
  },
  pathIn: (_app, path) => resolve('/workspace', path.replace(/^~/, '/home/runner')),
  meeting: async () => ({
    files: (await meetingPlace()).files,
    set: (name) => `./meet set ${name}`,
    wait: (name) => `./meet wait ${name}`,
  }),
});
