#!/bin/sh
# For the supervisor: tells from access times which files of a project's copy its install scripts have read.

# COPY TEST... Sets the access time of what passes the tests to 0, after which even `relatime` notes the next read.
forget_reads() (
  cd "$1" && shift && find . -xdev "$@" -print0 >/tmp/.runner-listed &&
    xargs -0 -r touch -a -c -d @0 </tmp/.runner-listed && cat /tmp/.runner-listed >>/tmp/.runner-watched
)

# COPY. Prints "noted" if the file system notes reads at all, and then each path that has not been read, after "0 ./".
list_unread() (
  cd "$1" && touch -a -d @0 /tmp/.runner-watched || return
  xargs -0 -r stat -c '%X %n' </tmp/.runner-watched >/tmp/.runner-listed
  if [ "$(stat -c %X /tmp/.runner-watched)" != 0 ]; then echo noted; fi
  grep -a '^0 ' /tmp/.runner-listed
)
