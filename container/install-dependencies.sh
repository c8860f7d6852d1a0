#!/bin/sh
# What every install of dependencies shares; it needs no more than BusyBox has. runner appends the scripts of a language
# and a manager from ecosystems/, and calls one function. A manager defines three:
#
#   NAME_unpack   fills a tree, in a container that has only the manifests. It calls `needs_build` if NAME_build has work.
#   NAME_build    runs the dependencies' scripts on a view of that tree, beside a throwaway copy of the project.
#   NAME_install  does both in the copy, where there can be no tree.
#
#   RUNNER_LOCKED       set if there is a lock file
#   RUNNER_SAFE         set if the step has the open network, and so must run no code of anyone's
#   RUNNER_DOWNLOADING  set if the step only fills the cache, for one that runs code under a restricted network
#   RUNNER_DOWNLOADED   set in that second step, if the first has succeeded
#   RUNNER_SEEDED       set if the folders begin as a copy of an earlier tree's
#   RUNNER_SCRIPTS      set if install scripts are to run
#
# A line that starts with "runner-warning:" is passed on to the user as a warning. "runner-note: incomplete" says that
# a tree lacks an optional package, so that no other install gets it.
# shellcheck disable=SC2034 # The appended scripts use the variables.
set -eu

cache=/downloads
locked=${RUNNER_LOCKED:-}
safe=${RUNNER_SAFE:-}
downloading=${RUNNER_DOWNLOADING:-}
downloaded=${RUNNER_DOWNLOADED:-}
seeded=${RUNNER_SEEDED:-}
scripts=${RUNNER_SCRIPTS:-}

show() {
  echo "\$ $*"
  "$@"
}

needs_build() {
  echo 'runner-note: needs a build'
}

# FOLDER NAME. Call when a manager has failed that fetches what it lacks while the task runs. The install goes on if the
# folder has a file of that name, since whatever was fetched is worth keeping.
keep_if_fetched() {
  [ -n "$(find "$1" -type f -name "$2" 2>/dev/null | head -n 1)" ] || return 1
  note_incomplete
}

note_incomplete() {
  echo 'runner-warning: some dependencies are left for the task to fetch; --reinstall --verbose tries again, and says why'
  echo 'runner-note: incomplete'
}

# FROM TO... Copies what each folder holds, if it exists.
copy_folders() {
  while [ $# -gt 0 ]; do
    if [ -d "$1" ]; then mkdir -p "$2" && cp -a "$1/." "$2"; fi
    shift 2
  done
}

# FOLDER NAME... Leaves in the tree's volume only these folders, under their new names. The manifests may hold logins.
arrange_tree() {
  mkdir /deps/.kept
  while [ $# -gt 0 ]; do
    if [ -d "$1" ]; then mv "$1" "/deps/.kept/$2"; fi
    shift 2
  done
  rm -rf /deps/*
  find /deps/.kept -mindepth 1 -maxdepth 1 -exec mv {} /deps \;
  rmdir /deps/.kept
  : >/deps/unpacked
}

# Fills the index of the repository that runner has put in the copy.
index_repository() {
  command -v git >/dev/null || return 0
  git read-tree HEAD 2>/dev/null || true
}

# Gives `prepare` scripts a repository with no history. With RUNNER_COMMIT, HEAD has that commit's id and none of its files.
scratch_repository() {
  command -v git >/dev/null || return 0
  git init --quiet --initial-branch=main
  git -c user.name=runner -c user.email=runner@localhost commit --quiet --allow-empty --message install
  [ -n "${RUNNER_COMMIT:-}" ] || return 0
  head=$(printf '%s\n' "$RUNNER_COMMIT" | git hash-object -t commit -w --stdin) || return 0
  if git replace "$head" HEAD; then git update-ref HEAD "$head"; fi
}

# COMMAND SETUP... Runs the `install` setting's own command, after each language's function that sets up for it.
custom() {
  own_command=$1
  shift
  for setup; do "$setup"; done
  show sh -ec "$own_command"
  # What the command has put in /deps is in no layer, and can be evicted by itself.
  if [ -w /deps ]; then : >/deps/.runner-installed; fi
}
