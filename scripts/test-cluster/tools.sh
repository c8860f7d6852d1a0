# Part of scripts/cluster: gets the programs, once.
# shellcheck shell=sh disable=SC2154

update_package_lists() {
  command -v apt-get >/dev/null || fail "this needs Debian's packages, and there is no apt-get"
  [ -n "${lists_updated:-}" ] || apt-get update -qq >&2 || say "some package lists could not be updated"
  lists_updated=1
}

install_tools() {
  [ -d "$tools/bin" ] || command -v micromamba >/dev/null ||
    fail "Kubernetes comes from conda-forge, which needs micromamba on PATH"

  set --
  for need in ip:iproute2 containerd:containerd ctr:containerd runc:runc socat:socat openssl:openssl; do
    PATH=/usr/sbin:/usr/bin:/sbin:/bin command -v "${need%:*}" >/dev/null || set -- "$@" "${need#*:}"
  done
  if [ $# -gt 0 ]; then
    say "installing with apt: $*"
    update_package_lists
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2 9>&-
  fi

  # This folder is made last, so it also says that the rest is whole.
  [ ! -d "$tools/bin" ] || return 0
  say "installing Kubernetes in $tools"
  rm -rf "$tools"
  mkdir -p "$tools/debian" "$tools/downloads" "$tools/bin.new"
  micromamba create --yes --quiet --prefix "$tools/kubernetes" --override-channels --channel conda-forge \
    "kubernetes-server=${tools##*/}" "kubernetes-client=${tools##*/}" etcd >&2
  unpack_packages
  make_pause_image
  rm -r "$tools/downloads"
  ln "$tools/kubernetes/bin/kubectl" "$tools/bin.new/kubectl"
  mv "$tools/bin.new" "$tools/bin"
}

# Installed, the registry would become a service of the host, and this busybox would replace the usual one.
unpack_packages() (
  update_package_lists
  cd "$tools/downloads" || exit
  chown _apt .
  apt-get download -qq busybox-static containernetworking-plugins docker-registry >&2
  for package in *.deb; do dpkg-deb --extract "$package" "$tools/debian"; done
  ln "$(find "$tools/debian" -type f -path '*/bin/busybox')" "$tools/debian/busybox"
)

# The process that holds a pod's namespaces. It reaps orphans, and ends at once when asked to.
make_pause_image() (
  mkdir "$tools/downloads/pause"
  cd "$tools/downloads/pause" || exit
  tar -cf layer.tar -C "$tools/debian" busybox
  cat >config.json <<END
{
  "os": "linux",
  "architecture": "$(dpkg --print-architecture)",
  "config": {
    "User": "65535:65535",
    "Entrypoint": ["/busybox", "sh", "-c", "trap 'exit 0' TERM INT; /busybox sleep 2147483647 & wait"]
  },
  "rootfs": { "type": "layers", "diff_ids": ["sha256:$(sha256sum layer.tar | cut -d ' ' -f 1)"] }
}
END
  echo '[{ "Config": "config.json", "RepoTags": ["localhost/pause:1"], "Layers": ["layer.tar"] }]' >manifest.json
  tar -cf "$tools/pause.tar" manifest.json config.json layer.tar
)
