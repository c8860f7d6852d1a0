import { expect } from 'vitest';
import { containersGone, volumesOf } from './engine';
import { COMMIT, initGit } from './git';
import { withNamed } from './named';
import { generator } from './random';

const MAX_RUNNING = 3;

/** Each task leaves a commit on a branch of its own and an uncommitted file, and then waits for a line. */
const SCRIPT = `${COMMIT} git switch -qc "$WORK"; commit "$WORK.committed" "$WORK"; git switch -q main; echo "$WORK" >"$WORK.loose"; echo finished; read line`;

/**
 * Starts, ends, stops and kills reviewed runs at random, with `changes` commands between and beside them, and some of
 * those killed too. Then every file and commit that a task finished must be applied, waiting, or discarded on request.
 * The seed fixes the choices, and the machine's timing the rest. `cli` is another build to test.
 */
export async function interleave(seed, operations, cli = undefined) {
  const app = withNamed(`tasks.work = { cmd = '''${SCRIPT}''', packages = ["curl", "git", "openssh"] }`);
  const git = initGit(app);
  const random = generator(seed);
  const pick = (list) => list[Math.floor(random() * list.length)];
  const take = (list) => list.splice(Math.floor(random() * list.length), 1)[0];
  const [running, finished, discarded, underWay, failures, counts] = [[], [], new Set(), new Set(), [], {}];
  const run = (args) => app.run(args, { cli });
  async function listed() {
    const listing = run('changes list --json');
    beside('list', listing);
    return JSON.parse((await listing).stdout || '{}').changes ?? [];
  }
  const worksOf = ({ files }) => files.flatMap(({ path }) => /^(.*)\.loose$/.exec(path)?.[1] ?? []);

  /** An operation goes on beside the next ones. Only the outcomes that a user could expect of it are no failure. */
  function beside(name, promise, allowed = /^$/) {
    const done = promise.then(({ status, stderr }) => {
      if (status !== 0 && status !== null && !allowed.test(stderr)) failures.push(`${name}: ${status} ${stderr}`);
      underWay.delete(done);
    });
    underWay.add(done);
  }
  const NOTHING_YET = /no changes are waiting|has not ended yet|applied or discarded meanwhile/;

  async function start(isNamed) {
    const name = `w${finished.length}`;
    const flags = `run work --review -e WORK=${name}`;
    if (isNamed) expect(await run(`${flags} --detach --name ${name}`)).toMatchObject({ status: 0 });
    const process = app.start(isNamed ? `logs ${name} -f` : flags, { cli });
    await process.waitFor(/finished/);
    finished.push(name);
    running.push({ name, isNamed, process });
  }
  function end({ name, isNamed, process }) {
    if (!isNamed) process.child.stdin.end('\n');
    beside(`the end of ${name}`, isNamed ? run(`stop ${name}`) : process.ended);
  }
  async function kill({ name, isNamed, process: { child } }) {
    if (!isNamed) return child.kill('SIGKILL');
    process.kill((await app.listed({ cli })).find((sandbox) => sandbox.name === name).pid, 'SIGKILL');
  }
  /** The moment of a kill is part of the input, so here a timer is no stand-in for an event. */
  const killLater = (child) => setTimeout(() => child.kill('SIGKILL'), random() * 1_500);

  const onRuns = {
    end: () => end(take(running)),
    kill: () => kill(take(running)),
    'kill as it ends'() {
      const each = take(running);
      if (each.isNamed) return end(each);
      each.process.child.stdin.end('\n');
      killLater(each.process.child);
    },
  };
  const onChanges = {
    list: () => beside('list', run('changes list')),
    diff: () => beside('diff', run('changes diff'), NOTHING_YET),
    apply: () => beside('apply', run('changes apply'), NOTHING_YET),
    'killed list'() {
      killLater(app.start('changes list', { cli }).child);
    },
    async discard() {
      const set = pick((await listed()).filter(({ status }) => status === 'pending'));
      for (const name of set ? worksOf(set) : []) discarded.add(name);
      if (set) beside('discard', run(`changes discard ${set.id}`), /not the id of|meanwhile/);
    },
  };
  const starts = { start: () => start(false), 'start named': () => start(true) };

  for (let done = 0, follows = 0; done < operations; done++) {
    // The races are at a run's end, so `changes` commands follow each at once.
    const choices =
      follows-- > 0
        ? ['list', 'list', 'diff', 'apply', 'apply', 'killed list', 'discard']
        : [
            ...(running.length < MAX_RUNNING ? ['start', 'start', 'start named'] : []),
            ...(running.length > 0 ? ['end', 'end', 'kill', 'kill as it ends'] : []),
          ];
    const choice = pick(choices);
    counts[choice] = (counts[choice] ?? 0) + 1;
    if (choice in onRuns) follows = 2;
    await { ...starts, ...onRuns, ...onChanges }[choice]();
    while (underWay.size > 4) await Promise.race(underWay);
  }
  running.splice(0).forEach(end);
  await Promise.all(underWay);
  await containersGone(app.root, { running: true });

  const waiting = await listed();
  for (const { id } of waiting) beside('the last apply', run(`changes apply ${id}`));
  await Promise.all(underWay);
  const branches = git('branch', '--format=%(refname:short)').split('\n');
  const isWhole = (name) =>
    app.has(`${name}.loose`) &&
    app.read(`${name}.loose`) === `${name}\n` &&
    branches.includes(name) &&
    git('show', `${name}:${name}.committed`) === name;
  const lost = finished.filter((name) => !discarded.has(name) && !isWhole(name));
  expect({ lost, failures, volumes: await volumesOf(app.root) }, `seed ${seed}`).toEqual({
    lost: [],
    failures: [],
    volumes: [],
  });
  return { ...counts, tasks: finished.length, waitingAtTheEnd: waiting.length, discarded: discarded.size };
}
