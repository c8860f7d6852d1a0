#!/bin/sh
# For the supervisor: checks the layers of an install, and readies a view of them. Each check prints what is wrong.

# TREE. Nothing in a tree changes once its file `sealed` is written. BusyBox's find cannot tell, and prints nothing.
check_tree() {
  if [ ! -f "$1/unpacked" ] || [ ! -f "$1/sealed" ]; then
    echo damaged
  else
    find "$1" -mindepth 1 -newercc "$1/sealed" -printf damaged -quit
  fi
}

# FOLDER TREE_FOLDER TOP_FOLDER NOTES. A view is spent once a task has emptied it, or has had its manager install there.
check_folder() {
  check_mark "$1"
  if is_empty "$1" && ! is_empty "$2"; then echo spent; fi
  # shellcheck disable=SC3013 # dash, bash and BusyBox all have -nt.
  if [ -n "$4" ] && [ "$3/$4" -nt "$3/.runner-installed" ]; then echo spent; fi
}

check_mark() {
  [ -f "$1/.runner-installed" ] || echo spent
}

is_empty() {
  set -- "$1"/*
  [ ! -e "$1" ] && [ ! -h "$1" ]
}

# LINK WORKSPACE. Some managers write the path at which a tree was unpacked into its programs.
link_workspace() {
  [ -h "$1" ] || { mkdir -p "${1%/*}" && ln -s "$2" "$1"; }
}

# FOLDER. Prints a line for each package in it that has an install script, unless that only compiles an addon.
list_scripted() {
  find "$1" -name package.json -type f -exec grep -lE '"(pre|post)?install" *:' {} + | while read -r manifest; do
    [ -f "${manifest%/*}/binding.gyp" ] || echo "$manifest"
  done
}

# WORD... Prints the size and time of each file that find's words choose.
stamp_files() {
  find "$@" -exec stat -c '%n %s %y' {} +
}

# FOLDER... Prints the size of each in KiB.
measure() {
  for folder; do
    size=$(du -skx "$folder")
    echo "${size%%[!0-9]*}"
  done
}

# OWNER {FROM TO}... Fills a view by copying, where there can be no overlay. Prints "done" if it has succeeded.
fill_copies() {
  owner=$1
  shift
  while [ $# -gt 0 ]; do
    { { [ -z "$1" ] || cp -a "$1/." "$2"; } && : >"$2/.runner-installed" && chown "$owner" "$2" "$2/.runner-installed"; } 2>&1 || return
    shift 2
  done
  echo 'done'
}
