// A cluster gives what `--isolated` gives on an engine.
import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { onCluster, REGISTRY } from '../support/cluster';
import { docker, removeImage } from '../support/engine';
import { nodeProject } from '../support/node-project';
import { CHECKOUT } from '../support/paths';
import { fledge, project } from '../support/project';
import { npmRegistry } from '../support/registries';
import { imageWith } from '../support/servers';

/** Runs the lane `ci` in both places, and resolves with what each gave. The cases of a parallel group come in any order. */
async function inBothPlaces(app, output, { keepsCache = false } = {}) {
  const results = [];
  for (const run of [(words) => app.onEngine(`${words} --isolated`), app.run]) {
    const { status, stdout, stderr } = await run('lanes run ci --verbose --junit ../report.xml');
    const cases = app
      .read('../report.xml')
      .replace(/ time="[^"]*"/g, '')
      .match(/<testcase[^]*?<\/testcase>/g)
      .sort();
    expect(app.has(output), stderr).toBe(true);
    results.push({
      stderr,
      compared: {
        status,
        cases,
        lines: stdout.split('\n').sort(),
        bytes: readFileSync(app.path(output)).toString('hex'),
      },
    });
    rmSync(app.path(output.replace(/\/.*/, '')), { recursive: true });
    if (!keepsCache) rmSync(app.path('~/.cache/runner/tasks-v1'), { recursive: true, force: true });
  }
  return results;
}

test('the example, with its PostgreSQL service, and its items on both nodes', async () => {
  const local = project();
  cpSync(join(CHECKOUT, 'examples/ci'), local.root, { recursive: true });
  const app = await onCluster(local);
  const [engine, cluster] = await inBothPlaces(app, 'dist/schema.tar');
  expect(cluster.compared).toEqual(engine.compared);
  expect(cluster.compared).toMatchObject({ status: 0, lines: ['', '[test] visits: 1'], cases: { length: 3 } });
  expect(new Set(cluster.stderr.match(/(?<=runs in the pod \S+ on ).*/g))).toEqual(new Set(['node-a', 'node-b']));
  await app.space.emptied(20);
});

test("a Node project with dependencies, an install script's files and a failing item", async () => {
  const registry = await npmRegistry({ name: 'left', version: '1.0.0' });
  const local = await nodeProject(
    registry,
    { dependencies: { left: '1.0.0' }, scripts: { postinstall: 'echo made >generated' } },
    {
      'fledge.toml': `[tasks]
        build = "mkdir dist; node -p 'require(\\"left\\")' | cat - generated >dist/out; tar --sort=name --clamp-mtime --mtime=@$SOURCE_DATE_EPOCH --exclude node_modules --exclude dist -c . | gzip -n >>dist/out"
        good = "head -n 2 dist/out; id; hostname; umask; env | cut -d= -f1 | sort | xargs"
        bad = "node -e 'require(\\"left\\"); console.error(\\"no\\"); process.exit(3)'"
        [lanes.ci]
        steps = ["build", { parallel = ["good", "bad"] }]`,
      'runner.toml': 'tasks.build.outputs = ["dist"]',
    },
  );
  const [engine, cluster] = await inBothPlaces(await onCluster(local), 'dist/out');
  expect(cluster.compared).toEqual(engine.compared);
  expect(cluster.compared).toMatchObject({
    status: 1,
    lines: expect.arrayContaining(['[good] left 1.0.0', '[good] made']),
  });
});

test('a shared dep with a service runs beside each item, and is one case', async () => {
  const local = fledge(
    `[tasks]
    fill = { cmd = "bash -c 'echo filled >/dev/tcp/store/7000'; touch log", inputs = ["store.pl"], outputs = ["log"] }
    a = { deps = ["fill"], cmd = "bash -c 'exec 3<>/dev/tcp/store/7000; echo >&3; cat <&3' | tee a" }
    b = { deps = ["fill"], cmd = "bash -c 'exec 3<>/dev/tcp/store/7000; echo >&3; cat <&3'" }
    [lanes.ci]
    steps = [{ parallel = ["a", "b"] }]`,
    {
      '.gitignore': 'log',
      'store.pl': `use IO::Socket::INET; $s = IO::Socket::INET->new(LocalPort => 7000, Listen => 9); mkdir '/tmp/up';
      while ($c = $s->accept) { $line = <$c>; $kept ||= $line; print $c $kept; close $c }`,
      'runner.toml': `defaults.services = ["store"]\ntasks.a.outputs = ["a"]\nservices.store = { command = "perl store.pl", ready = "test -e /tmp/up" }`,
    },
  );
  // The second run finds the dep up to date, and its service empty all the same.
  const [engine, cluster] = await inBothPlaces(await onCluster(local), 'a', { keepsCache: true });
  expect(cluster.compared).toEqual(engine.compared);
  expect(cluster.compared).toMatchObject({ status: 0, lines: ['', '[a] filled', '[b] filled'], cases: { length: 3 } });
});

test("a service runs its own image's command, with nothing but BusyBox, and owns its volume", async () => {
  const made = await docker.createContainer({
    Image: imageWith('busybox-static'),
    Cmd: ['sh', '-c', 'rm /usr/bin/perl; for name in sh tar setsid cat; do ln -sf busybox /usr/bin/$name; done'],
  });
  await made.start();
  await made.wait();
  const changes = [
    'VOLUME /data',
    'WORKDIR /data',
    'CMD ["sh", "-c", "chmod 700 . && id -u >index.html && exec busybox httpd -f -p 8080"]',
  ].join('\n');
  await made.commit({ repo: 'runner-test-web', tag: 'cluster', changes });
  await made.remove();
  try {
    const app = await onCluster(
      fledge(`tasks.t = "busybox wget -qO- web:8080"`, {
        'runner.toml': `tasks.t = { services = ["web"], packages = ["busybox-static"] }\nservices.web = { image = "runner-test-web:cluster", ready = "busybox wget -qO- localhost:8080" }`,
      }),
    );
    expect(await app.run('run t')).toMatchObject({ status: 0, stdout: '1000\n' });

    // The same image from a Compose file, with a file of the project's and under a published number.
    app.write('page', 'copied\n');
    app.write(
      'compose.yaml',
      `services: { my_web: { image: "runner-test-web:cluster", ports: ["8081:8080"], volumes: ["./page:/srv/page"], command: "busybox httpd -f -p 8080 -h /srv" } }`,
    );
    app.write('runner.toml', app.read('runner.toml').replace('["web"]', '["my_web"]'));
    app.write('fledge.toml', 'tasks.t = "busybox wget -qO- localhost:8081/page"');
    expect(await app.run('run t')).toMatchObject({ status: 0, stdout: 'copied\n' });
  } finally {
    await removeImage('runner-test-web:cluster');
  }
});

test('with the digest in the lock no engine is needed, and the shared cache saves the Job', async () => {
  const app = await onCluster(
    fledge(`tasks.t = { cmd = "date +%N >out", inputs = ["fledge.toml"], outputs = ["out"] }`, {
      'runner.toml': `images.registry = "${REGISTRY}"\ncache.registry = "${REGISTRY}-cache"\ndefaults.sandbox = true`,
      '.gitignore': 'out',
    }),
  );
  const env = { DOCKER_HOST: 'tcp://127.0.0.1:9' };
  expect(await app.run('run t', { env })).toMatchObject({
    status: 125,
    stderr: expect.stringMatching(/has to be built[^]*runner image push/),
  });
  expect(await app.onEngine('image push')).toMatchObject({ status: 0 });
  expect(await app.run('run t --cache-write', { env })).toMatchObject({ status: 0, stderr: '' });
  const made = app.read('out');

  for (const run of [
    () => app.run('run t --kube-context none-such', { env }),
    () => app.onEngine('run t --isolated'),
  ]) {
    for (const path of ['out', '~/.cache']) rmSync(app.path(path), { recursive: true });
    expect(await run()).toMatchObject({ status: 0, stderr: expect.stringContaining('from the cache') });
    expect(app.read('out')).toBe(made);
  }
});
