#!/bin/sh
':' /*
# This part is a shell script, which learns what Node cannot: as Node starts, it forgets which signals its caller ignores.
# A shell cannot trap such a signal. src/system/launch.ts takes the answers.
RUNNER_LAUNCH_IGNORED=
for runner_signal in HUP INT QUIT TERM PIPE TSTP USR1 USR2 ALRM; do
  runner_heard=
  trap runner_heard=1 $runner_signal
  kill -s $runner_signal $$
  # Ignoring it for a moment drops it, if it is only blocked.
  trap '' $runner_signal
  trap - $runner_signal
  [ -n "$runner_heard" ] || RUNNER_LAUNCH_IGNORED="$RUNNER_LAUNCH_IGNORED SIG$runner_signal"
done
# Some shells drop variables with names such as `a.b`, so all are passed on as they came, if one variable can hold them.
RUNNER_LAUNCH_VARIABLES=$(exec base64 /proc/$$/environ 2>/dev/null) || :
[ ${#RUNNER_LAUNCH_VARIABLES} -lt 130000 ] || RUNNER_LAUNCH_VARIABLES=
export RUNNER_LAUNCH_IGNORED RUNNER_LAUNCH_VARIABLES
exec node -- "$0" "$@"
*/;
const { loadBundle } = require('./code-cache.js');

// They are about libraries in the bundle, such as the Docker client's use of url.parse, and no user can act on them.
process.noDeprecation = true;

const words = process.argv.slice(2);
loadBundle(require.resolve('../dist/index.cjs'), words).main(words);
