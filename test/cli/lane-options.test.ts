import { expect, test } from 'vitest';
import { fledge } from '../support/project';

test('--jobs bounds a parallel group, and is used in full', async () => {
  // Each waits for a second one to be running, or for the end.
  const script = `#!/bin/sh\ntouch running/$1; ls running | wc -l >>counts; until [ $(wc -l <counts) -ge $2 ]; do sleep 0.05; done; rm running/$1`;
  const items = [2, 2, 4, 4].map((until, index) => `{ run = "./item ${index} ${until}" }`);
  const app = fledge(`tasks.t = "true"\nlanes.ci.steps = [{ parallel = [${items}] }]`, {
    item: script,
    'running/.keep': '',
  });
  expect((await app.run('lanes run ci --jobs 2')).status).toBe(0);
  expect(Math.max(...app.read('counts').split('\n').map(Number))).toBe(2);
});

test.each([1, 2, 3, 7])(
  '%i shards together run every parallel item exactly once, and each runs the other steps',
  async (count) => {
    const group = (...names) => `{ parallel = [${names.map((name) => `{ run = "echo ${name} >>log" }`)}] }`;
    const app = fledge(
      `tasks.plain = "echo plain >>log"\nlanes.ci.steps = ["plain", ${group('a', 'b', 'c')}, ${group('d', 'e')}]`,
    );
    const shards = Array.from({ length: count }, (_, index) => app.run(`lanes run ci --shard ${index + 1}/${count}`));
    expect((await Promise.all(shards)).map(({ status }) => status)).toEqual(Array(count).fill(0));
    expect(app.read('log').trim().split('\n').sort()).toEqual([...'abcde', ...Array(count).fill('plain')]);
    expect((await app.run(`lanes run ci --shard ${count + 1}/${count}`)).status).toBe(2);
  },
);

test("--shell-on-failure opens the failed step's container as it was, and the run still fails", async () => {
  const app = fledge(
    `tasks.t = { cmd = "echo clue >/tmp/left; exit 3", env = { MODE = "set" } }\nlanes.ci.steps = [{ parallel = ["t"] }]`,
  );
  for (const [command, status] of [
    ['lanes run ci', 1],
    ['run t', 3],
  ]) {
    const running = app.terminal(`${command} --sandbox --shell-on-failure`);
    await running.waitFor(/@sandbox:.*[$#] $/);
    running.type('echo $(cat /tmp/left) $MODE; exit\r');
    await running.waitFor(/clue set/);
    expect((await running.ended).status).toBe(status);
  }
  expect(await app.run('run t --shell-on-failure')).toMatchObject({
    status: 3,
    stderr: expect.stringContaining('needs a terminal'),
  });
});
