# The results of scripts are kept out of the store, as nothing could verify them.
pnpm_call() {
  show pnpm "$@" --config.store-dir="$cache/pnpm" --config.cache-dir="$cache/pnpm-metadata" --config.side-effects-cache=false \
    --config.confirm-modules-purge=false --config.update-notifier=false --reporter=append-only
}

# shellcheck disable=SC2086 # The flags for the user's restrictions are words.
pnpm_run() {
  node_settings
  # Without the project's hooks the lock file's checksum of them differs, so it cannot be frozen while downloading.
  if [ -n "$locked" ] && [ -z "$downloading" ]; then set -- --frozen-lockfile; else set -- --no-frozen-lockfile; fi
  if [ -n "$safe" ]; then
    set -- "$@" --ignore-pnpmfile --config.manage-package-manager-versions=false --config.pm-on-fail=ignore
  fi
  pnpm_call install "$@" ${RUNNER_PNPM_FLAGS:-} ${no_scripts:+"$no_scripts"} ${downloaded:+--prefer-offline}
}

pnpm_unpack() {
  pnpm_run
  list_builds "$@"
}

pnpm_rebuild() {
  node_settings
  if [ $# -gt 1 ]; then set -- --recursive; else set --; fi
  pnpm_call rebuild "$@"
}

pnpm_build() {
  without_own_scripts pnpm_rebuild "$@"
}

pnpm_install() {
  # pnpm copies an injected package again after that one's scripts, so it has to run them itself.
  if grep -qsE "^ +'?[^ ]+@file:" pnpm-lock.yaml; then
    pnpm_run
    return
  fi
  without_own_scripts pnpm_run "$@"
}
