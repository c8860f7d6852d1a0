#!/bin/sh
# For the supervisor of a copy container, which no task can reach. Its folders:
#
#   /copy   the copy, a volume that tasks mount too
#   /notes  a volume with lists of what the copy began with
#   /in     what runner has put there, to be added to the copy
#   /out    what runner is to get
#
# shellcheck disable=SC2185 # find takes its paths from -files0-from.
export LC_ALL=C

# FUNCTION ARGS... Runs a function below. Prints its errors, and then "done" if it has succeeded.
copy_step() {
  (cd /copy && "$@") 2>&1 && echo 'done'
}

# No step has a pipe whose first command can fail unseen: a listing that stopped part way would be read as deletions.

# UID:GID [SECONDS]. Call once the copy is filled.
note_start() {
  chown "$1" /copy && { [ $# = 1 ] || touch -d "@$2" /copy; } && list_files /notes/before && note_repositories before
}

# FILE. Writes each path with its inode and time of last change. A task can forge neither, so an equal line is an
# untouched file.
list_files() {
  find . -mindepth 1 -name .git -prune -o -printf '%i %C@ %P\0' >"$1" && sort_file "$1"
}

sort_file() {
  sort -zu -o "$1" "$1"
}

# LIST FILE. Writes the paths of a list that `list_files` has made.
paths_in_list() {
  cut -z -d ' ' -f 3- "$1" >"$2" && sort_file "$2"
}

# Prints "whole"; or for a copy whose notes have been removed "unnoted", and then all that it holds counts as new; or
# "empty" if it has neither notes nor files.
check_notes() {
  if [ -f /notes/before ] && [ ! -f /notes/unnoted ]; then
    echo whole
  elif [ -z "$(ls -A)" ]; then
    echo empty
  else
    touch /notes/unnoted /notes/before /notes/dirs.before /notes/refs.before && echo unnoted
  fi
}

empty_folder() {
  rm -rf "$1" && mkdir "$1"
}

# Leaves two lists of paths in /out: `gone`, those that were deleted; and `touched`.
list_changes() {
  empty_folder /out && list_files /notes/after &&
    paths_in_list /notes/before /notes/before.paths && paths_in_list /notes/after /notes/after.paths &&
    comm -z -23 /notes/before.paths /notes/after.paths >/out/gone &&
    comm -z -13 /notes/before /notes/after >/notes/touched && paths_in_list /notes/touched /out/touched
}

# The same, and `changed.tar` with what was touched. No task is running, so a file that cannot be read is a failure.
archive_changes() {
  list_changes && archive_listed </out/touched
}

# PATH... Leaves them in /out/changed.tar, but for those that a running task has removed.
archive_paths() {
  empty_folder /out && printf '%s\0' "$@" | archive_listed --ignore-failed-read
}

archive_listed() {
  # This format keeps the fractions of a second.
  tar --create --format=posix --no-recursion --hard-dereference "$@" \
    --null --verbatim-files-from --files-from=- --file=/out/changed.tar
}

# Adds to the copy what it lacks of /in.
add_files() {
  tar -C /in -c -f /in.tar . && tar -C /copy -x -p --numeric-owner --skip-old-files -f /in.tar && rm /in.tar
}

# The same, and notes those files as if the copy had begun with them.
add_files_unlisted() {
  # shellcheck disable=SC2016 # The inner shell expands these.
  find /in -mindepth 1 -printf '%P\0' >/notes/incoming &&
    xargs -0 -r sh -c 'for path; do [ -e "/copy/$path" ] || [ -h "/copy/$path" ] || printf "./%s\0" "$path"; done' sh \
      </notes/incoming >/notes/new &&
    add_files || return
  [ -s /notes/new ] || return 0
  # The list is replaced in one step, as a full disk must not leave half of it.
  find -files0-from /notes/new -maxdepth 0 -printf '%i %C@ %p\0' >/notes/added && sed -i -z 's| \./| |' /notes/added &&
    sort -z -o /notes/merged /notes/added /notes/before && mv /notes/merged /notes/before
}

# NAME. Notes the copy's repositories: in `dirs.NAME`, each folder that has an `objects`; in `refs.NAME`, each line of
# each file that keeps a ref, after that file's path and a NUL.
note_repositories() {
  # shellcheck disable=SC2016 # The inner shell expands these. Status 1 from grep is for files that are all empty.
  find . -name .git -type d -prune -print0 >/notes/tops &&
    find -files0-from /notes/tops -name objects -type d -printf '%h\0' >"/notes/dirs.$1" && sort_file "/notes/dirs.$1" &&
    find -files0-from /notes/tops -type f -size -65536k \
      \( -name HEAD -o -name packed-refs -o -name shallow -o -path '*/.git/*refs/*' -o -name tables.list \) \
      -print0 >/notes/ref-files && sort_file /notes/ref-files &&
    xargs -0 -r sh -c 'grep -aHZ "" "$@" || [ $? = 1 ]' sh </notes/ref-files >"/notes/refs.$1"
}

# If any ref has changed, prints "changed" and leaves in /out the notes on the refs, and `objects.tar` with the objects
# that are new or are a new repository's. A copy that the first release made has no such notes, and so no commits.
archive_commits() {
  [ -f /notes/refs.before ] || return 0
  empty_folder /out && note_repositories now || return
  if cmp -s /notes/refs.before /notes/refs.now; then return 0; fi
  cp /notes/dirs.* /notes/refs.* /out/ && comm -z -13 /notes/dirs.before /notes/dirs.now >/notes/new-dirs &&
    find -files0-from /notes/tops -path '*/objects/*' -type f -cnewer /notes/refs.before -print0 >/notes/objects &&
    find -files0-from /notes/new-dirs -path '*/objects/*' -type f -print0 >>/notes/objects &&
    archive_objects && echo changed
}

# After `archive_commits`: the same, with every object of every repository.
archive_all_objects() {
  find -files0-from /notes/tops -path '*/objects/*' -type f -print0 >/notes/objects && archive_objects
}

archive_objects() {
  sort_file /notes/objects &&
    tar --create --hard-dereference --null --verbatim-files-from --files-from=/notes/objects --file=/out/objects.tar
}
