#!/bin/sh
# For the supervisor: what forwarding ports needs to know.

# 0A is the kernel's code for a listening socket.
list_listeners() {
  grep -h ' 0A ' /proc/net/tcp /proc/net/tcp6
}

# Prints the name of each program that can carry a connection.
list_tunnel_programs() {
  for program in perl nc; do
    command -v $program >/dev/null && echo $program
  done
}

# Names the kernel and the network namespace.
network_identity() {
  cat /proc/sys/kernel/random/boot_id
  readlink /proc/self/ns/net
}

# PROGRAM ARGUMENT... The program stays in the background, and must not keep the supervisor's descriptor for reports.
# That is closed in a subshell, since a wrapper may be opening the supervisor's just now.
start_perl() {
  (exec perl -e "$@" 3>&-)
}
