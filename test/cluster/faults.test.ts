import { expect, test } from 'vitest';
import { meetingPlace, onCluster, REGISTRY } from '../support/cluster';
import { fledge } from '../support/project';

const failure = (pattern) => ({ status: 125, stderr: expect.stringMatching(pattern) });

test('an image that the nodes cannot pull', async () => {
  const app = await onCluster(
    fledge('tasks.t = "true"', { 'runner.toml': `images.registry = "${REGISTRY}"\ndefaults.sandbox = true` }),
  );
  expect(await app.onEngine('image push')).toMatchObject({ status: 0 });
  // Nothing listens there, on this machine or on a node.
  app.write('runner.lock', app.read('runner.lock').replace(REGISTRY, '127.0.0.1:9/tests'));
  expect(await app.run('run t')).toMatchObject(
    failure(/`t` waits, as the node[^]*error: `t` cannot start: the node node-. cannot pull its image: .*refused/),
  );
  await app.space.emptied(20);
});

test('a pod that no node has room for', async () => {
  const app = await onCluster(fledge('tasks.t = "true"'));
  expect(await app.run('run t --memory 4000g', { env: { RUNNER_CLUSTER_WAIT: '3' } })).toMatchObject(
    failure(/could not be placed in 3 seconds: .*Insufficient memory/),
  );
  await app.space.emptied(20);
});

test.each([
  ['deleted', (space, name) => space.kubectl(['delete', 'pod', name]), /`t`: its pod, runner-\S+, was deleted/],
  [
    'evicted',
    (space, name) =>
      space.kubectl(
        ['create', '--raw', `/api/v1/namespaces/${space.name}/pods/${name}/eviction`, '--filename=-'],
        JSON.stringify({ apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } }),
      ),
    /`t`: its pod was evicted from node-/,
  ],
])("a pod that is %s is an error in the report, and its group's other item finishes", async (_, remove, message) => {
  const { files, set } = await meetingPlace();
  const app = await onCluster(
    fledge(
      `[tasks]
    t = "trap 'exit 0' TERM; echo up; sleep 300 & wait"
    other = { cmd = "./meet wait removed; touch out", outputs = ["out"] }
    [lanes.ci]
    steps = [{ parallel = ["t", "other"] }]`,
      files,
    ),
  );
  const running = app.start('lanes run ci --verbose --junit report.xml');
  const [, name] = await running.waitFor(/`t` runs in the pod (\S+)/);
  await running.waitFor(/\[t\] up/);
  await remove(app.space, name);
  set('removed');
  expect(await running.ended).toMatchObject(failure(message));
  expect([app.has('out'), app.read('report.xml')]).toEqual([true, expect.stringMatching(/name="t".*\n.*<error /)]);
});

test('a task that is killed for memory', async () => {
  const app = await onCluster(fledge(`tasks.t = { cmd = "perl -e '$x = q(a) x 2**28; $x .= $x'", memory = "32m" }`));
  const { status, stderr } = await app.run('run t');
  // Under cgroup v2 the whole container is killed.
  expect([status, stderr]).toEqual([
    expect.toBeOneOf([137, 125]),
    expect.stringMatching(/killed for running out of memory: .* limited to 32 MiB/),
  ]);
});

test('a task that kills its whole container', async () => {
  const app = await onCluster(fledge(`tasks.t = { cmd = "touch out; kill -KILL -1; sleep 300", outputs = ["out"] }`));
  expect([await app.run('run t'), app.has('out')]).toMatchObject([failure(/the task's container has ended/), true]);
});

test.each([[{ pods: '2' }], [{ 'count/jobs.batch': '3' }]])(
  'a full quota, %j, makes items wait, and says so',
  async (quota) => {
    const { files, set } = await meetingPlace();
    const items = ['a', 'b', 'c', 'd'];
    const tasks = items.map((name) => `tasks.${name} = "./meet wait told; echo done"\n`).join('');
    const app = await onCluster(
      fledge(`${tasks}lanes.ci.steps = [{ run = "true" }, { parallel = ${JSON.stringify(items)} }]`, files),
      { quota },
    );
    const running = app.start('lanes run ci');
    await running.waitFor(/`[a-d]` waits, as the quota team is full/);
    set('told');
    const { status, stdout } = await running.ended;
    expect([status, stdout.trim().split('\n').sort()]).toEqual([0, items.map((name) => `[${name}] done`)]);
  },
);

test('a quota that the pod could never fit is no reason to wait', async () => {
  const app = await onCluster(fledge('tasks.t = "true"'), { quota: { 'requests.memory': '1Gi' } });
  expect(await app.run('run t --memory 2g')).toMatchObject(failure(/refuses its pod: exceeded quota: team/));
  expect(await app.run('run t')).toMatchObject(failure(/must specify requests.memory[^]*Give the task `memory`/));
  expect(await app.run('run t --memory 512m')).toMatchObject({ status: 0 });
});

test('the outputs of an earlier run stay when the pod that has their successors is lost', async () => {
  const app = await onCluster(
    fledge(
      `[tasks]
    build = { cmd = "mkdir dist; echo built >dist/out", outputs = ["dist"] }
    hang = { cmd = "echo up; sleep 300", deps = ["build"] }`,
      { '.gitignore': 'dist' },
    ),
  );
  expect(await app.run('run build')).toMatchObject({ status: 0 });
  const running = app.start('run hang');
  await running.waitFor(/up\n/);
  await app.space.kubectl(['delete', 'pods', '--all']);
  const { status, stderr } = await running.ended;
  expect([status, app.read('dist/out'), stderr]).toEqual([125, 'built\n', expect.not.stringContaining('warning')]);
});

test("a limit range's refusal is named for each item that was starting, and the queue is dropped", async () => {
  const items = Array.from({ length: 30 }, (_, index) => `{ run = "echo ${index}" }`);
  const app = await onCluster(fledge(`lanes.ci.steps = [{ parallel = [${items}] }]`));
  const range = {
    apiVersion: 'v1',
    kind: 'LimitRange',
    metadata: { name: 'small' },
    spec: { limits: [{ type: 'Container', max: { memory: '1Gi' } }] },
  };
  await app.space.kubectl(['create', '--filename=-'], JSON.stringify(range));
  const { status, stderr } = await app.run('lanes run ci --memory 2g --jobs 12');
  expect([status, stderr.match(/cannot start: .*maximum memory usage/g).length]).toEqual([125, 12]);
  expect(stderr).not.toContain('Warning');
});

test('a folder that a task has made unreadable is named, and what it held is not taken for deleted', async () => {
  const tasks = 'tasks.new = "mkdir -m 0 fresh"\ntasks.old = "chmod 0 dir"\ntasks.ls = "true"';
  const lanes = ['new', 'old'].map((name) => `lanes.${name}.steps = ["${name}", { parallel = ["ls", "ls"] }]`);
  const app = await onCluster(fledge([tasks, ...lanes].join('\n'), { 'dir/file': '' }));
  expect(await app.run('lanes run new')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('fresh cannot be read'),
  });
  expect((await app.run('lanes run old')).stderr).toContain('cannot tell what has changed in dir');
  await app.space.emptied(20);
});
