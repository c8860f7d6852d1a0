#!/bin/sh
# Stands in for `rm` in a sandbox that has an install. A node_modules is a mount point there, which can be emptied but
# not removed, and a script that cleans the project must not fail on that.

case " $* " in *' -i'* | *' -I'*) exec /bin/rm "$@" ;; *node_modules* | *venv*) ;; *) exec /bin/rm "$@" ;; esac

{ errors=$(LC_ALL=C /bin/rm "$@" 2>&1 >&3); } 3>&1 && exit
printf '%s\n' "$errors" | grep -Ev "(node_modules|venv)/?': (Device or r|R)esource busy\$" >&2 && exit 1
exit 0
