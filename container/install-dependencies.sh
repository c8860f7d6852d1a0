#!/bin/sh
# What every install of dependencies shares; it needs no more than BusyBox has. runner appends the scripts of a language
# and a manager from ecosystems/, and calls one function, in a container that has a throwaway copy of the project.
#
# MANAGER_install does the whole install. Under a restricted network MANAGER_download comes first, in a container that
# has the open network and only the manifests. That step fills the cache, and must run no code of anyone's.
#
#   RUNNER_CACHE       the folder for downloads
#   RUNNER_LOCKED      set if there is a lock file
#   RUNNER_DOWNLOADED  set if the download step has succeeded
#
# A line that starts with "runner-warning:" is passed on to the user as a warning.
# shellcheck disable=SC2034 # The appended scripts use the variables.
set -eu

cache=$RUNNER_CACHE
locked=${RUNNER_LOCKED:-}
downloaded=${RUNNER_DOWNLOADED:-}

show() {
  echo "\$ $*"
  "$@"
}

# Empties folders, which are mount points and so cannot be removed.
empty() {
  for folder; do
    chmod -R u+rwX "$folder"
    rm -rf "${folder:?}"/* "$folder"/.[!.]* "$folder"/..?*
  done
}

# Gives `prepare` scripts a repository to set up their hooks in, which is thrown away with the copy.
scratch_repository() {
  command -v git >/dev/null || return 0
  git init --quiet --initial-branch=main
  git -c user.name=runner -c user.email=runner@localhost commit --quiet --allow-empty --message install
}

# FOLDER VOLUME... Managers delete and rename the node_modules of a workspace's members, so those are copied afterwards.
keep() {
  while [ $# -gt 0 ]; do
    if [ -d "$1" ]; then cp -a "$1/." "$2"; fi
    shift 2
  done
}

# COMMAND SETUP... Runs the `install` setting's own command, after each language's function that sets up for it.
custom() {
  own_command=$1
  shift
  for setup; do "$setup"; done
  show sh -ec "$own_command"
}
