// An image that has only BusyBox. Each run has an `install` command too.
import { describe, expect, test } from 'vitest';
import { busyboxProject } from '../support/busybox';
import { asUser } from '../support/other-user';

describe.each([
  ['the caller', () => ({})],
  ['an ordinary user', (app) => asUser(app, 4321)],
])('for %s', (_, userOf) => {
  async function afterRun(flags) {
    const { app, printed } = await busyboxProject();
    const user = userOf(app);
    const { status, stdout, stderr } = await app.run(['run', 't', ...flags], user);
    expect([status, stdout], stderr).toEqual([0, printed]);
    return { app, user, present: () => ['made/b', 'old', 'out'].filter((path) => app.has(path)) };
  }

  test('a mounted project gets what the install and the task have written', async () => {
    expect((await afterRun([])).present()).toEqual(['made/b', 'out']);
  });

  test("a review holds back the task's changes until they are applied", async () => {
    const { app, user, present } = await afterRun(['--review']);
    expect(present()).toEqual(['old']);
    expect(await app.run('changes apply', user)).toMatchObject({ status: 0 });
    expect(present()).toEqual(['out']);
  });

  test('an isolated run brings back its outputs alone', async () => {
    expect((await afterRun(['--isolated'])).present()).toEqual(['old', 'out']);
  });
});
