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
  note_paths "$folder.before"
}

# FILE. Writes each path after its inode and time of last change, so that an equal line is an untouched file.
# A folder that cannot be listed has `unlisted` in place of those. Any other failure is fatal, and no pipe hides it, as
# a missing path looks deleted.
note_paths() {
  find . -mindepth 1 -name .git -prune -o -type d ! \( -readable -executable \) -printf 'unlisted %P\0' -prune \
    -o \( -type f -o -type d -o -type l \) -printf '%i:%C@ %P\0' >"$1"
  sort -z -T "${1%/*}" -o "$1" "$1"
}

# Prints the lines that are no longer true, and after a tab those that are new.
list_changes() {
  note_paths "$folder.after"
  comm -z -3 "$folder.before" "$folder.after"
}

# Input: paths, each ended by a NUL. Prints an archive of them.
archive() {
  tar --create --no-recursion --hard-dereference --ignore-failed-read --null --verbatim-files-from --files-from=- --file=-
}

"$@"
