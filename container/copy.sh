#!/bin/sh
# Fills a copy of the project and finds what has changed in it: on an engine, in a pod, and for an install.
#
# An install runs the steps of the first part in its task's image, so those need only BusyBox. The others have GNU's
# tools. No step has a pipe whose first command can fail unseen: a listing that stopped part way would be read as deletions.
#
# shellcheck disable=SC2016,SC2185 # Inner shells expand their own scripts, and find takes its paths from -files0-from.

# COPY NOTES OUT FUNCTION ARGS... Runs a function below in the folder COPY. The folder NOTES has lists of what the copy
# began with, and OUT has what runner is to get.
copy_step() {
  cd "$1" || exit
  notes=$2 out=$3
  shift 3
  export LC_ALL=C TMPDIR="$notes"
  "$@"
}

# The same for a supervisor, which passes on no status: prints the step's errors, and then "done" if it has succeeded.
reported_copy_step() {
  (copy_step "$@") 2>&1 && echo 'done'
}

# Any image

# TEST... Call once the copy is filled.
note_start() {
  mkdir -p "$notes" && list_files "$@" >"$notes/listing" && mv "$notes/listing" "$notes/before"
}

# TEST... Prints each path after its stamp: its inode and time of last change. A task can forge neither, so an equal
# line is an untouched file. Each TEST is a word for find, and together they say what to leave out.
list_files() {
  set -- . -mindepth 1 \( -name .git "$@" \) -prune -o
  if find . -maxdepth 0 -printf '' 2>/dev/null; then
    find "$@" -printf '%i %C@ %P\0'
  else
    find "$@" -print0 >"$notes/paths" && xargs -0 -r sh -ec '
      stamps=$(stat -c "%i %z" "$@")
      echo "$stamps" | for path; do
        read -r inode day time zone
        printf "%s %s %s\0" "$inode" "$day,$time" "${path#./}"
      done' sh <"$notes/paths"
  fi
}

# TEST... Leaves two lists in OUT: `gone`, the paths that were deleted; and `touched`, the lines that are new.
list_changes() {
  empty_folder "$out" && list_files "$@" >"$notes/after" &&
    only_in "$notes/after" "$notes/before" 0 >"$out/touched" &&
    only_in "$notes/before" "$notes/after" 2 >"$notes/gone" && without_stamps <"$notes/gone" >"$out/gone"
}

# LIST OTHER COUNT. Prints the lines of LIST that OTHER lacks, whatever their first COUNT fields. BusyBox has no comm.
only_in() {
  sort -z -k $(($3 + 1)) -u -o "$notes/distinct" "$1" &&
    sort -z -k $(($3 + 1)) -o "$notes/merged" "$notes/distinct" "$2" "$2" || return
  if is_gnu uniq; then
    uniq -z -u -f "$3" "$notes/merged"
  else
    # BusyBox's uniq ends a line at a newline too, so a byte that UTF-8 never has stands in for that.
    tr '\n' '\377' <"$notes/merged" >"$notes/flat" && uniq -z -u -f "$3" "$notes/flat" >"$notes/merged" &&
      tr '\377' '\n' <"$notes/merged"
  fi
}

# PROGRAM
is_gnu() {
  case $("$1" --version 2>&1) in *GNU*) ;; *) return 1 ;; esac
}

without_stamps() {
  xargs -0 -r sh -ec 'for line; do printf "%s\0" "${line#* * }"; done' sh
}

sort_file() {
  sort -zu -o "$1" "$1"
}

empty_folder() {
  rm -rf "$1" && mkdir "$1"
}

# ARCHIVER TEST... Leaves the lists of changes in OUT, and `changed.tar`, which the function ARCHIVER makes of what was touched.
archive_changes() {
  archiver=$1
  shift
  list_changes "$@" && without_stamps <"$out/touched" >"$notes/touched" &&
    sort_file "$notes/touched" && "$archiver" <"$notes/touched" >"$out/changed.tar"
}

# WORD... Leaves `found.tar` in OUT, with the paths that find prints when it is given the words.
archive_found() {
  mkdir -p "$notes" && empty_folder "$out" && find "$@" >"$notes/found" && archive_readable <"$notes/found" >"$out/found.tar"
}

# Input: paths, each ended by a NUL. Prints an archive of them, but for those that a task has removed or locked away.
archive_readable() {
  if is_gnu tar; then
    archive_listed --ignore-failed-read
  else
    # An archive for each path, as BusyBox would give a file's second name as a link, without its bytes.
    xargs -0 -r sh -ec '
      for path; do
        if [ -r "./$path" ] || [ -h "./$path" ]; then tar -c --no-recursion -f - "./$path"; fi
      done' sh
  fi
}

# The copy's container on an engine, and the agent's in a pod

# OPTION... Input: an archive, whose entries replace what is there.
unpack() {
  tar --extract --preserve-permissions --numeric-owner --warning=no-timestamp --file=- "$@"
}

# Input: paths, each ended by a NUL.
remove_paths() {
  xargs -0 rm -rf --
}

# OPTION... Input: paths, each ended by a NUL.
archive_listed() {
  tar --create --no-recursion --hard-dereference "$@" --null --verbatim-files-from --files-from=- --file=-
}

# The copy's container alone. What runner puts in its /in is to be added to the copy.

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

# Prints a digest that changes with any change to the snapshot. It reads the volume itself, where stamps last from one
# mount to the next. It needs no room on the disk, and a listing that fails only gives another digest.
seal_snapshot() {
  find /snapshot/files -printf '%i %C@ %s %P\0' 2>&1 | sha256sum | cut -c 1-64
}

# MARKER. The same, but prints nothing if the copy is a plain volume in place of an overlay, or if its upper layer has
# been emptied. That layer then no longer says that the snapshot's file MARKER is deleted.
seal_under_copy() {
  if [ "$(stat -f -c %T .)" = overlayfs ] && [ -e "/upper/$1" ]; then seal_snapshot; fi
}

# For when no task is running, so that a file that cannot be read is a failure. This format keeps the fractions of a second.
archive_exactly() {
  archive_listed --format=posix
}

# PATH... Leaves them in /out/changed.tar.
archive_paths() {
  empty_folder /out && printf '%s\0' "$@" | archive_readable >/out/changed.tar
}

# Adds to the copy what it lacks of /in.
add_files() {
  tar -C /in -c -f /in.tar . && unpack --skip-old-files </in.tar && rm /in.tar
}

# The same, and notes those files as if the copy had begun with them.
add_files_unlisted() {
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
  # Status 1 from grep is for files that are all empty.
  find . -name .git -type d -prune -print0 >/notes/tops &&
    find -files0-from /notes/tops -name objects -type d -printf '%h\0' >"/notes/dirs.$1" && sort_file "/notes/dirs.$1" &&
    find -files0-from /notes/tops -type f -size -65536k \
      \( -name HEAD -o -name packed-refs -o -name shallow -o -path '*/.git/*refs/*' -o -name tables.list \) \
      -print0 >/notes/ref-files && sort_file /notes/ref-files &&
    xargs -0 -r sh -c 'grep -aHZ "" "$@" || [ $? = 1 ]' sh </notes/ref-files >"/notes/refs.$1"
}

# TEST... Each goes through the whole copy, so they run side by side.
note_start_and_repositories() {
  note_repositories before &
  note_start "$@" && wait $!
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
