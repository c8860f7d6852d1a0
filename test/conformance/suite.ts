import { fledgeConformance } from './fledge';
import { tskConformance } from './tsk';

/** What both references promise, checked with `flag` on every command. `variables` gives any that the place needs. */
export function conformanceSuite(flag, variables = () => ({})) {
  async function run(app, command, options = {}) {
    const words = Array.isArray(command) ? command : command.split(' ');
    const dashes = words.includes('--') ? words.indexOf('--') : words.length;
    const result = await app.run(words.toSpliced(dashes, 0, flag), {
      ...options,
      env: { ...variables(), ...options.env },
    });
    return { ...result, stderr: result.stderr.replace(/^runner: the engine cannot see .*\n/m, '') };
  }
  fledgeConformance(run);
  tskConformance(run);
}
