#!/bin/sh
# For the supervisor: tells from access times which files of a project's copy its install scripts have read.

# COPY TEST... Sets the access time of what passes the tests to 0, after which even `relatime` notes the next read.
forget_reads() (
  cd "$1" && shift && find . -xdev "$@" -print0 >/tmp/.runner-listed &&
    xargs -0 -r touch -a -c -d @0 </tmp/.runner-listed && cat /tmp/.runner-listed >>/tmp/.runner-watched
)

# COPY. Prints whether the file system notes no reads, "reads", or "copies" too, which some make without reading. Then it
# prints each path that has not been read, after "0 ./".
list_unread() (
  cd "$1" && xargs -0 -r stat -c '%X %n' </tmp/.runner-watched >/tmp/.runner-listed
  is_noted() {
    echo probe >.runner-probe && touch -a -d @0 .runner-probe && "$@" >/dev/null && [ "$(stat -c %X .runner-probe)" != 0 ]
  }
  if ! is_noted cat .runner-probe; then echo; elif is_noted cp .runner-probe .runner-probe2; then echo copies; else echo reads; fi
  rm -f .runner-probe .runner-probe2
  grep -a '^0 ' /tmp/.runner-listed
)
