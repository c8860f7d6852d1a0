#!/bin/sh
# The main process of a pod's containers: `listen.sh FOLDER TEXT`, where TEXT is this script's own. It starts the
# processes that the agent asks for in FOLDER/requests, and ends when the agent does.
folder=$1 text=$2

# With an ID as well, it is the parent of that one process, whose streams are the pipes FOLDER/ID.*.
if [ $# = 3 ]; then
  exec 3>"$folder/$3.status" 4<"$folder/$3.input" 5>"$folder/$3.output" 6>"$folder/$3.errors"
  command=$(cat "$folder/$3.command")
  echo started >&3
  # A named pipe whose writer has gone cannot be opened again through /proc, as wrappers do. The one from `cat` can.
  cat <&4 3>&- 5>&- 6>&- | {
    setsid /bin/sh -c "exec $command" >&5 2>&6 3>&- 4<&- 5>&- 6>&-
    echo "exited $?" >&3
  }
  exit
fi

# Kubernetes sets these whatever the pod asks for, and a client library would take the task for a part of the cluster.
unset KUBERNETES_SERVICE_HOST KUBERNETES_SERVICE_PORT KUBERNETES_SERVICE_PORT_HTTPS KUBERNETES_PORT \
  KUBERNETES_PORT_443_TCP KUBERNETES_PORT_443_TCP_ADDR KUBERNETES_PORT_443_TCP_PORT KUBERNETES_PORT_443_TCP_PROTO
command -v setsid >/dev/null || { echo "the image has no setsid, which runner needs on a cluster" >/dev/termination-log; exit 1; }

# This shell collects orphans only while it waits for a child, hence the subshell.
(
  while read -r id; do
    # The second setsid forks. With `&` in its place, the process could never be interrupted.
    setsid setsid /bin/sh -c "$text" sh "$folder" "$text" "$id" </dev/null >/dev/null 2>&1
  done
) <"$folder/requests"
exit
