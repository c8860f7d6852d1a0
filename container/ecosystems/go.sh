# Go checks what comes from a proxy against go.sum, but not what is in its own cache. So the cache is made a proxy.

go_install() {
  mkdir -p "$cache/go"
  GOPROXY="file://$cache/go,$(go env GOPROXY)" GOFLAGS="${GOFLAGS:-} -modcacherw" show go mod download
  if [ -d "$GOMODCACHE/cache/download" ]; then cp -Ru "$GOMODCACHE/cache/download/." "$cache/go"; fi
}

go_unpack() {
  GOTOOLCHAIN=local go_install
}
