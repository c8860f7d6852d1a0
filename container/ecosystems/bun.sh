# Bun runs a package's scripts only as it unpacks that. So a tree keeps those packages' part of the cache, from which
# they are unpacked again.

# shellcheck disable=SC2086 # The flags for the user's restrictions are words.
bun_run() {
  node_settings
  BUN_INSTALL_CACHE_DIR=${bun_cache:-$cache/bun} show bun install ${locked:+--frozen-lockfile} --backend=copyfile \
    ${RUNNER_BUN_FLAGS:-} ${no_scripts:+"$no_scripts"}
}

bun_unpack() {
  bun_run
  list_builds "$@"
  mkdir -p /deps/bun
  [ -n "$locked" ] || [ ! -f bun.lock ] || cp bun.lock /deps/bun/
  cut -f 2 "$builds" | while read -r release; do
    # Bun names a prerelease by a hash.
    version=${release##*@}
    for cached in "$cache/bun/${release%@*}@${version%%[-+]*}"*; do
      copy_folders "$cached" "/deps/bun/${cached#"$cache/bun/"}"
    done
  done
}

bun_build() {
  [ -n "$locked" ] || [ ! -f /deps/bun/bun.lock ] || cp /deps/bun/bun.lock .
  cut -f 3 "$builds" | while read -r folder; do
    find "./$folder" -mindepth 1 -maxdepth 1 ! -name node_modules -exec rm -rf {} +
  done
  bun_cache=/deps/bun bun_install "$@"
}

bun_install() {
  without_own_scripts bun_run "$@"
}
