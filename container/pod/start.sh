#!/bin/sh
# The first container of a pod: `start.sh AGENT LISTENER PATIENCE WINDOW {folder PATH | file PATH SOURCE | container NAME}...`,
# where AGENT and LISTENER are the texts of agent.pl and listen.sh.
#
# A restricted pod has no root, and Kubernetes makes its volumes as root. So this makes, as the user, each folder and
# file that the other containers mount from the pod's one volume. They start only once `ready` exists.
set -eu
exec 2>/dev/termination-log
agent=$1 listener=$2 patience=$3 window=$4
shift 4

# runner knows this status, and tries again with an image of its own.
lacks() {
  echo "the image has no $1, which runner needs on a cluster" >&2
  exit 69
}
for program in perl tar gzip find xargs setsid; do
  command -v $program >/dev/null || lacks $program
done
find . -maxdepth 0 -printf '' 2>/dev/null || lacks 'GNU find'
tar --version 2>&1 | grep -q GNU || lacks 'GNU tar'

umask 022
while [ $# -gt 0 ]; do
  case $1 in
  folder) mkdir -p "$2" ;;
  file)
    if [ -f "$3" ]; then cat "$3"; fi >"$2"
    shift
    ;;
  container)
    # A service may run as another user.
    mkdir -p "pipes/$2"
    mkfifo -m 666 "pipes/$2/requests"
    ;;
  esac
  shift 2
done

/bin/sh -c "$listener" sh "$PWD/pipes/runner" "$listener" &
exec perl -e "$agent" "$patience" "$window" pipes/*
