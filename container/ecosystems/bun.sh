bun_download() {
  node_settings
  GIT_ALLOW_PROTOCOL=none bun_run --ignore-scripts
}

bun_install() {
  node_settings
  bun_run
}

bun_run() {
  BUN_INSTALL_CACHE_DIR=$cache/bun show bun install ${locked:+--frozen-lockfile} --backend=copyfile "$@"
}
