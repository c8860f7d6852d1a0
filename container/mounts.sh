#!/bin/sh
# For the supervisor: shows whether the container's bind mounts are what runner asked for. Each function takes paths.

# Prints a line for each path, which is empty if that is missing.
change_times() {
  for path; do
    stat -L -c %Z "$path" || echo
  done
}

sizes_and_write_times() {
  for path; do
    stat -L -c '%s %Y' "$path"
  done
}

list_missing() {
  for path; do
    [ -e "$path" ] || [ -h "$path" ] || echo missing
  done
}

mount_table() {
  cat /proc/self/mountinfo
}

real_path() {
  readlink -f "$1"
}
