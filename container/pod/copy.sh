#!/bin/sh
# Works on a Job's copy of the project, from the agent's container: `copy.sh FOLDER STEP [ARG]`.
set -eu
export LC_ALL=C
folder=$1
cd "$folder"
shift

# Input: a compressed archive, whose length and checksum gzip verifies. Its entries replace what is there.
unpack() {
  tar --extract --gzip --preserve-permissions --no-same-owner --warning=no-timestamp --file=- "$@"
}

add_missing() {
  unpack --skip-old-files
}

# Input: paths, each ended by a NUL.
remove() {
  xargs -0 rm -rf --
}

# SECONDS. Call once the copy is filled.
note_start() {
  touch -d "@$1" .
  stamped_paths >"$folder.before"
}

# Each path after its inode and time of last change, so that an equal line is an untouched file.
stamped_paths() {
  find . -mindepth 1 -name .git -prune -o \( -type f -o -type d -o -type l \) -printf '%i:%C@ %P\0' | sort -z
}

# Prints the lines that are no longer true, and after a tab those that are new.
list_changes() {
  stamped_paths | comm -z -3 "$folder.before" -
}

# Input: paths, each ended by a NUL. Prints an archive of them.
archive() {
  tar --create --no-recursion --hard-dereference --ignore-failed-read --null --verbatim-files-from --files-from=- --file=-
}

"$@"
