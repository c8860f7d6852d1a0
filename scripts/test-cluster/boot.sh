# The first process of one of scripts/cluster's machines: boot.sh NAME ROLE
# The environment has $tools, $state, $net and $registry.
# shellcheck shell=sh disable=SC2154
set -eu
name=$1 role=$2
[ $$ = 1 ] || { echo "Only scripts/cluster runs this, in namespaces of its own." >&2; exit 1; }
cd "$state/$name"
logs=$PWD/log
trap 'echo "$name" >>"$logs/crashed"' EXIT

# /proc is still the host's, so this is the id by which the host knows this process.
read -r stat </proc/self/stat
echo "$stat" | awk '{ print $1, $22 }' >pid
mount -t proc proc /proc

daemon() {
  program=${1##*/}
  { "$@" >>"$logs/$program.log" 2>&1 || true; echo "$program" >>"$logs/crashed"; } &
}

await() { until "$@" >/dev/null 2>&1; do sleep 0.1; done; }
is_wired() { ip route | grep -q via; }
listens() { ss -Hltn "sport = $1" | grep -q .; }

boot_control() {
  await is_wired
  daemon etcd --data-dir etcd --unsafe-no-fsync --logger zap --heartbeat-interval 20 --election-timeout 100 \
    --listen-client-urls http://127.0.0.1:2379 --advertise-client-urls http://127.0.0.1:2379
  daemon "$tools/debian/usr/bin/docker-registry" serve registry.yml
  await listens 2379
  daemon kube-apiserver --etcd-servers http://127.0.0.1:2379 \
    --advertise-address "$net.0.1" --service-cluster-ip-range "$net.255.0/24" \
    --tls-cert-file cert.pem --tls-private-key-file key.pem \
    --token-auth-file tokens.csv --authorization-mode Node,RBAC --enable-admission-plugins NodeRestriction \
    --service-account-issuer https://kubernetes.default.svc \
    --service-account-key-file accounts.pem --service-account-signing-key-file accounts.pem \
    --kubelet-client-certificate cert.pem --kubelet-client-key key.pem --kubelet-preferred-address-types InternalIP
  await kubectl --kubeconfig kubeconfig --cache-dir kubectl get --raw /readyz
  daemon kube-controller-manager --kubeconfig kubeconfig --leader-elect=false --secure-port 0 \
    --root-ca-file cert.pem --service-account-private-key-file accounts.pem --flex-volume-plugin-dir "$PWD/volumes" \
    --node-monitor-grace-period 20s --node-monitor-period 1s
  daemon kube-scheduler --kubeconfig kubeconfig --leader-elect=false --secure-port 0
}

# This one shares the host's network.
boot_relay() {
  daemon socat -b 65536 "TCP-LISTEN:${registry#*:},bind=${registry%:*},fork,reuseaddr,backlog=128,nodelay" \
    "TCP:$net.0.1:5000,nodelay"
}

boot_node() {
  hostname "$name"
  # With these folders to itself, a node uses the usual paths and meets nothing of the host's containerd.
  mount -t tmpfs -o mode=755 tmpfs /run
  mount --bind log /var/log
  logs=/var/log
  mount --bind lib /var/lib
  cd /
  mount --make-rshared /

  # kubelet would set these for the whole computer, so it gets stand-ins.
  for setting in vm/overcommit_memory vm/panic_on_oom kernel/panic kernel/panic_on_oops \
    kernel/keys/root_maxkeys kernel/keys/root_maxbytes; do
    cat "/proc/sys/$setting" >"/run/${setting##*/}"
    mount --bind "/run/${setting##*/}" "/proc/sys/$setting"
  done
  mount --bind /var/lib/node/boot_id /proc/sys/kernel/random/boot_id

  await is_wired
  daemon containerd --config /var/lib/node/containerd.toml
  await test -S /run/containerd/containerd.sock
  ctr --namespace k8s.io images import "$tools/pause.tar"
  daemon kubelet --config /var/lib/node/kubelet.yml --kubeconfig /var/lib/node/kubeconfig \
    --node-ip "$(ip -4 -o address show eth0 | awk -F '[ /]+' '{ print $4 }')" --volume-plugin-dir /var/lib/node/volumes
}

"boot_$role"
# Waiting also reaps the orphans of the whole namespace.
wait
