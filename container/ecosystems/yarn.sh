yarn_run() {
  YARN_CACHE_FOLDER=$cache/yarn show yarn install --non-interactive --no-progress --ignore-engines --production=false \
    ${locked:+--frozen-lockfile} "$@"
}

yarn_download() {
  node_settings
  forbid_processes
  YARN_IGNORE_PATH=1 yarn_run --ignore-scripts
}

yarn_install() {
  node_settings
  yarn_run ${downloaded:+--prefer-offline}
}
