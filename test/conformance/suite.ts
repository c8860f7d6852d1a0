import { fledgeConformance } from './fledge';
import { tskConformance } from './tsk';

/** What both references promise, checked with `flag` on every command. `variables` gives any that the place needs. */
export function conformanceSuite(flag, variables = () => ({})) {
  function run(app, command, options = {}) {
    const words = Array.isArray(command) ? command : command.split(' ');
    const dashes = words.includes('--') ? words.indexOf('--') : words.length;
    return app.run(words.toSpliced(dashes, 0, flag), { ...options, env: { ...variables(), ...options.env } });
  }
  fledgeConformance(run);
  tskConformance(run);
}
