#!/bin/sh
# The first script that the supervisor, a container's main shell, is sent. docs/protocol.md describes the exchange.

# Wrappers report on descriptor 3, because standard error is redirected while a request runs.
exec 3>&2

own_pid() {
  echo $$
}

# Built-ins only, so that this works when the sandbox can start no more processes.
list_processes() {
  for file in /proc/[0-9]*/stat; do
    read -r line <"$file" && printf '%s\n' "$line"
  done
}

# Whether any thread but the supervisor is running, or waiting for a disk.
is_busy() {
  for file in /proc/[0-9]*/task/*/stat; do
    case $file in /proc/$$/*) continue ;; esac
    read -r line <"$file" && case $line in *') '[RD]' '*) echo yes && return ;; esac
  done
}

# SIGNAL PID...
send_signal() {
  kill -s "$@"
}

kill_others() {
  kill -s KILL -- -1
}

# VARIABLE. Prints a path under /proc for each process that was started with that variable.
find_marked() {
  grep -l "$1=" /proc/[0-9]*/environ
}

# NAME
find_program() {
  command -v "$1"
}

# PATH
is_directory() {
  [ -d "$1" ] && [ -x "$1" ] && echo yes
}

# The counters of cgroup v2 and v1. Only one of the two exists.
memory_events() {
  cat /sys/fs/cgroup/memory.events /sys/fs/cgroup/memory/memory.oom_control
}

machine_name() {
  uname -m
}

# The supervisor's variables are the image's.
image_variables() {
  cat /proc/$$/environ
}

# WRAPPER_PID TEXT
send_to_wrapper() {
  printf %s "$2" >"/proc/$1/fd/0"
}

# WRAPPER_PID MARKER DESCRIPTOR... In the background, as a pipe may be full and the supervisor must keep answering.
send_marker() {
  wrapper=$1 marker=$2
  shift 2
  for descriptor; do
    printf %s "$marker" >"/proc/$wrapper/fd/$descriptor" &
  done
}

# WRAPPER_PID
terminal_modes() {
  stty -a -F "/proc/$1/fd/3"
}

# WRAPPER_PID ROWS COLUMNS
resize_terminal() {
  stty -F "/proc/$1/fd/3" rows "$2" cols "$3"
}
