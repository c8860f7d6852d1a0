#!/bin/sh
# For the supervisor: looks at what the image has, and gives the container its user.

# PATH. Built-ins only, which saves starting a process.
print_file() {
  while read -r line || [ -n "$line" ]; do printf '%s\n' "$line"; done <"$1"
}

find_bash() {
  command -v bash
}

image_path() {
  printf %s "$PATH"
}

# PATH... Prints a line for each that exists.
list_existing() {
  for path; do
    [ ! -e "$path" ] || echo found
  done
}

# {folder PATH MODE | MODE PATH TEXT}... Prints "done" if all are written and root's own.
write_as_root() {
  umask 022
  while [ $# -gt 0 ]; do
    if [ "$1" = folder ]; then
      # shellcheck disable=SC2174,SC3067 # The mode is meant for the last folder; dash, bash and BusyBox all have -O.
      { [ -O "$2" ] || mkdir -p -m "$3" "$2"; } && [ -O "$2" ] || return
    else
      { [ -d "${2%/*}/" ] || mkdir -p "${2%/*}"; } && [ ! -h "$2" ] && printf %s "$3" >"$2" || return
      [ "$1" = 644 ] || chmod "$1" "$2" || return
    fi
    shift 3
  done
  echo 'done'
}

# PATH...
make_folders() {
  for path; do
    [ -d "$path" ] || {
      mkdir -p "$@"
      return
    }
  done
}
