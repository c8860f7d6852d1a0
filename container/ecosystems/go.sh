# Go checks what comes from a proxy against go.sum, but not what is in its own cache. So the cache is made a proxy.

go_install() {
  mkdir -p "$cache/go"
  GOPROXY="file://$cache/go,$(go env GOPROXY)" GOFLAGS="${GOFLAGS:-} -modcacherw" show go mod download
  if [ -d "$GOMODCACHE/cache/download" ]; then share_downloads || true; fi
}

# Other installs read the cache meanwhile, and this one may be killed. So a file is linked into it only once it is whole.
share_downloads() (
  cd "$GOMODCACHE/cache/download" && new=$(mktemp -d "$cache/go-new.XXXXXX") || return
  find . -type f | while read -r file; do [ -e "$cache/go/$file" ] || echo "$file"; done |
    xargs -r cp --parents -t "$new" && cp -Rln "$new/." "$cache/go"
  rm -rf "$new"
)

go_unpack() {
  GOTOOLCHAIN=local go_install
}
