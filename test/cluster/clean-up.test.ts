import { expect, test } from 'vitest';
import { meetingPlace, onCluster } from '../support/cluster';
import { fledge } from '../support/project';

/** One item runs, and the other can never be placed. */
const LANE = `[tasks]
  runs = { cmd = "trap 'touch cleaned; exit 1' INT; echo up; sleep 300", outputs = ["cleaned"] }
  waits = { cmd = "true", memory = "4000g" }
  [lanes.ci]
  steps = [{ parallel = ["runs", "waits"] }]`;
const BOTH_THERE = /(?=[^]*\[runs\] up)[^]*`waits` waits/;

test('Ctrl-C reaches the task, and has removed every object when runner ends', async () => {
  const app = await onCluster(fledge(LANE));
  const running = app.terminal('lanes run ci --cluster', { env: app.env });
  await running.waitFor(BOTH_THERE);
  expect(await app.space.list('jobs,pods')).toHaveLength(5);
  running.type('\x03');
  expect([(await running.ended).status, await app.space.list('jobs,pods'), app.has('cleaned')]).toEqual([
    130,
    [],
    true,
  ]);
});

test("a killed runner's objects go within two minutes, while an older run that lives keeps its own", async () => {
  const { files, set } = await meetingPlace();
  const [app, living] = await Promise.all([
    onCluster(fledge(LANE)),
    onCluster(fledge('tasks.t = "echo up; ./meet wait gone"', files)),
  ]);
  const older = living.start('run t');
  await older.waitFor(/up\n/);
  const running = app.start('lanes run ci');
  await running.waitFor(BOTH_THERE);
  running.child.kill('SIGKILL');
  expect(await app.space.list('jobs,pods')).toHaveLength(5);
  await app.space.emptied(120);
  expect(await app.space.list('jobs,pods')).toEqual([]);
  set('gone');
  expect(await older.ended).toMatchObject({ status: 0, stderr: '' });
});
