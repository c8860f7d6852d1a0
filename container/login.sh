#!/bin/sh
# For the supervisor: reads and writes the file in which an agent keeps its login, and which it may be changing.

# PATH. Prints a digest of the file, or "none".
login_digest() {
  if [ -e "$1" ]; then [ -f "$1" ] && cksum <"$1"; else echo none; fi
}

# PATH MAX_BYTES. Prints the digest, the file in base64, and then a dot unless it has changed meanwhile.
read_login() {
  digest=$(login_digest "$1") && echo "$digest" || return
  if [ "$digest" != none ]; then [ "${digest#* }" -le "$2" ] && base64 <"$1" || return; fi
  [ "$(login_digest "$1")" = "$digest" ] && echo .
}

# PATH DIGEST BASE64. Replaces the file, or with no bytes removes it. Prints "done" unless it has changed.
write_login() {
  [ "$(login_digest "$1")" = "$2" ] || return
  if [ -z "$3" ]; then
    rm -f "$1"
  else
    (umask 077 && printf %s "$3" | base64 -d >"$1.runner") && mv -f "$1.runner" "$1"
  fi && echo 'done'
}

# PATH. Some agents refuse to start without the folder.
make_login_folder() {
  mkdir -p "${1%/*}"
}
