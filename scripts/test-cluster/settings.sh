# Part of scripts/cluster: writes the keys and the configuration files.
# shellcheck shell=sh disable=SC2154

write_settings() {
  control=$state/control
  mkdir -p "$state"
  mkdir -m 700 "$control"
  # One certificate is the authority's, the API server's, and the one that it shows to kubelets.
  openssl ecparam -genkey -name prime256v1 -noout -out "$control/key.pem"
  openssl req -x509 -key "$control/key.pem" -out "$control/cert.pem" -days 365 -subj /CN=runner-cluster \
    -addext "subjectAltName=IP:$control_address,IP:127.0.0.1,DNS:localhost"
  openssl ecparam -genkey -name prime256v1 -noout -out "$control/accounts.pem"

  admin_token=$(add_user admin system:masters)
  write_kubeconfig admin "$admin_token" user "$(add_user runner-user)" >"$state/kubeconfig"
  write_kubeconfig admin "$admin_token" >"$control/kubeconfig"

  cat >"$control/registry.yml" <<END
version: 0.1
log: { level: warn }
storage:
  filesystem: { rootdirectory: $control/registry }
  delete: { enabled: true }
http: { addr: "$control_address:5000" }
END
  for node in $nodes; do write_node_settings "$node"; done
}

# add_user NAME [GROUP] prints the token.
add_user() {
  token=$(openssl rand -hex 16)
  echo "$token,$1,$1${2:+,$2}" >>"$control/tokens.csv"
  echo "$token"
}

# write_kubeconfig CONTEXT TOKEN [CONTEXT TOKEN]...
write_kubeconfig() {
  cat <<END
apiVersion: v1
kind: Config
current-context: $1
clusters:
  - name: runner-cluster
    cluster:
      server: https://$api
      certificate-authority-data: $(base64 -w 0 "$control/cert.pem")
users:
$(printf '  - { name: %s, user: { token: "%s" } }\n' "$@")
contexts:
END
  while [ $# -gt 0 ]; do
    echo "  - { name: $1, context: { cluster: runner-cluster, user: $1 } }"
    shift 2
  done
}

# A node sees its folder `lib` as /var/lib.
write_node_settings() {
  number=$(number_of "$1")
  mkdir -m 700 "$state/$1"
  folder=$state/$1/lib/node
  mkdir -p "$folder/cni" "$folder/hosts/$registry"
  cp "$control/cert.pem" "$folder/ca.pem"
  write_kubeconfig node "$(add_user "system:node:$1" system:nodes)" >"$folder/kubeconfig"

  cat >"$folder/kubelet.yml" <<END
apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
address: $net.0.1$number
authentication:
  x509: { clientCAFile: /var/lib/node/ca.pem }
  webhook: { enabled: false }
authorization: { mode: AlwaysAllow }
containerRuntimeEndpoint: unix:///run/containerd/containerd.sock
cgroupDriver: cgroupfs
cgroupRoot: /$cgroup/$1
enforceNodeAllocatable: []
failSwapOn: false
failCgroupV1: false
oomScoreAdj: 0
makeIPTablesUtilChains: false
resolvConf: ""
# Nothing answers there, but without an address every pod gets a warning event.
clusterDNS: [$net.255.10]
# The disk is the host's, and how full it is must not decide a test.
evictionHard: { memory.available: "0%", nodefs.available: "0%", nodefs.inodesFree: "0%", imagefs.available: "0%" }
imageGCHighThresholdPercent: 100
# The lease is renewed every quarter of this.
nodeLeaseDurationSeconds: 16
nodeStatusUpdateFrequency: 4s
nodeStatusReportFrequency: 1m
END

  cat >"$folder/containerd.toml" <<END
version = 2
disabled_plugins = ["io.containerd.internal.v1.opt"]

[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "localhost/pause:1"
# These ask for more than a machine that is itself a container can give.
restrict_oom_score_adj = true
disable_hugetlb_controller = true
disable_apparmor = true
cni = { bin_dir = "$tools/debian/usr/lib/cni", conf_dir = "/var/lib/node/cni" }
registry = { config_path = "/var/lib/node/hosts" }
END

  # The host's Docker trusts a plain registry on loopback only, so the nodes know it by that name too.
  cat >"$folder/hosts/$registry/hosts.toml" <<END
server = "http://$control_address:5000"
[host."http://$control_address:5000"]
END

  cat >"$folder/cni/pods.conflist" <<END
{
  "cniVersion": "1.0.0",
  "name": "pods",
  "plugins": [{
    "type": "bridge",
    "bridge": "pods",
    "isDefaultGateway": true,
    "ipam": { "type": "host-local", "subnet": "$net.$number.0/24", "dataDir": "/run/cni-addresses" }
  }]
}
END
}
