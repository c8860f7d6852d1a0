#!/bin/sh
# A wrapper: a shell that holds three streams, and runs commands on them one after another.
# Its names start with `runner_`, so that they cannot collide with a task's variables or programs.

# The wrapper has to outlive a signalled command, to report its status.
trap : HUP INT QUIT PIPE TERM

# ID SUPERVISOR_PID
runner_ready() {
  runner_id=$1 runner_supervisor=$2
  runner_report ready $$
}

runner_report() {
  echo "$runner_id $*" >"/proc/$runner_supervisor/fd/3"
}

# ROWS COLUMNS. Before API 1.42, Docker cannot set a size until the command has started, and may have already asked.
runner_resize() {
  PATH=/usr/bin:/bin stty rows "$1" cols "$2" <&5
}

# INPUT_PID ERROR_PID DIRECTORY UMASK PROGRAM NAME=VALUE... -- COMMAND...
#
# The pids are those of the wrappers whose standard input and error the command gets. With an empty INPUT_PID it has
# no input, and with an empty ERROR_PID it has this wrapper's standard error. PROGRAM is what must exist for COMMAND.
# The variable runner_ignored is not passed on: it names the signals that COMMAND is to ignore.
runner_run() {
  # In a subshell, so that the next command finds the wrapper as it was.
  (
    runner_report started
    case $1 in
    '') exec </dev/null ;;
    "$$") exec <&5 ;;
    *) exec <"/proc/$1/fd/5" ;;
    esac
    if [ -n "$2" ]; then exec 2>"/proc/$2/fd/4"; else exec 2>&4; fi
    exec 3>&- 4>&- 5<&-
    cd "$3" || exit 126
    unset OLDPWD
    [ -z "$4" ] || umask "$4"
    runner_program=$5
    shift 5
    while [ "$1" != -- ]; do
      # `command` keeps a name that this shell reserves from ending the subshell.
      command export "${1?}"
      shift
    done
    shift
    # shellcheck disable=SC2086 # One word for each signal.
    [ -z "${runner_ignored:-}" ] || trap '' $runner_ignored
    unset runner_ignored
    if [ ! -e "$runner_program" ] && ! command -v -- "$runner_program" >/dev/null; then
      printf 'runner: %s: command not found\n' "$runner_program" >&2
      exit 127
    fi
    exec "$@"
  )
  runner_report exited $?
}
