#!/bin/sh

# TOP MARKER OUT FOLDER... Archives what has been written below TOP since MARKER, outside those folders.
archive_written() (
  cd "$1" || exit
  marker=$2 out=$3
  shift 3
  for folder; do
    set -- "$@" -o -samefile "$folder"
    [ -e "$folder" ] || mkdir -p "$folder"
    shift
  done
  exec 2>&1
  mkdir -p "$out" && find . \( -name .git "$@" \) -prune -o ! -type d -cnewer "$marker" -print0 |
    tar --create --no-recursion --hard-dereference --ignore-failed-read --null --files-from=- --file="$out/changed.tar" &&
    echo 'done'
)
