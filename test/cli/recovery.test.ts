import { expect, test } from 'vitest';
import { containersGone } from '../support/engine';
import { engineProxy } from '../support/engine-proxy';
import { project } from '../support/project';

/** Runs a script under review, and kills runner once it is done. */
async function killedAfter(app, script, options) {
  const running = app.start(['exec', '--review', 'sh', '-ec', `${script}; echo ready; exec sleep 300`], options);
  await running.waitFor(/ready/);
  running.child.kill('SIGKILL');
  await containersGone(app.root);
}

test('a listing that fails part way is a failure, and never a deletion', async () => {
  const app = project({ 'closed/file': 'kept' });
  await killedAfter(app, 'echo work >new; chmod 0 closed');
  // Without this capability, `find` in runner's own container cannot enter the folder.
  const engine = await engineProxy((request) => {
    if (request.url.includes('/containers/create'))
      request.body = Buffer.from(request.body.toString().replace('"DAC_OVERRIDE"', '"FOWNER"      '));
  });
  expect(await app.run('changes list', { env: engine.env })).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/closed.*Permission denied/),
  });
  const [{ files }] = (await app.json('changes list --json')).changes;
  expect(files.map(({ path, change }) => `${change} ${path}`)).toEqual(['mode closed', 'added new']);
});
