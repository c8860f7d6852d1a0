yarn_run() {
  node_settings
  if [ -n "$safe" ]; then export YARN_IGNORE_PATH=1; fi
  YARN_CACHE_FOLDER=$cache/yarn show yarn install --non-interactive --no-progress --ignore-engines --production=false \
    ${locked:+--frozen-lockfile} ${no_scripts:+"$no_scripts"} ${downloaded:+--prefer-offline}
}

yarn_unpack() {
  yarn_run
  list_builds "$@"
  # Yarn does not know what npm will build, and would delete that. Without this file, its next command builds again.
  if [ -s "$builds" ]; then rm -f node_modules/.yarn-integrity; fi
}

# Yarn runs scripts only in an install, which needs its whole cache.
yarn_build() {
  force=1 rebuild_listed
}

yarn_install() {
  without_own_scripts yarn_run "$@"
}
