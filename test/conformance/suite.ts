import { fledgeConformance } from './fledge';
import { tskConformance } from './tsk';

/** How tasks see the project where they run on the host's own files. */
const MOUNTED = {
  /** Makes the project ready, and gives the variables that the place needs. */
  prepare: () => ({}),
  pathIn: (app, path) => app.path(path),
  /** Commands by which the items of a parallel group wait for each other, and the files that those need. */
  meeting: () => ({
    files: {},
    set: (name) => `touch ${name}`,
    wait: (name) => `until [ -e ${name} ]; do sleep 0.05; done`,
  }),
};

/** What both references promise, checked with `flag` on every command. `differences` says how the place is not `MOUNTED`. */
export function conformanceSuite(flag, differences = {}) {
  const place = { ...MOUNTED, ...differences };
  async function run(app, command, options = {}) {
    const words = Array.isArray(command) ? command : command.split(' ');
    const dashes = words.includes('--') ? words.indexOf('--') : words.length;
    const result = await app.run(words.toSpliced(dashes, 0, flag), {
      ...options,
      env: { ...(await place.prepare(app)), ...options.env },
    });
    return { ...result, stderr: result.stderr.replace(/^runner: the engine cannot see .*\n/m, '') };
  }
  fledgeConformance(run, place);
  tskConformance(run, place);
}
