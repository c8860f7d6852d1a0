# The results of scripts are kept out of the store, as nothing could verify them.
pnpm_run() {
  show pnpm install --store-dir "$cache/pnpm" --config.cache-dir="$cache/pnpm-metadata" --config.side-effects-cache=false \
    --config.confirm-modules-purge=false --config.update-notifier=false --reporter=append-only "$@"
}

pnpm_download() {
  node_settings
  forbid_processes
  # Without the project's hooks the lock file's checksum of them differs, so it cannot be frozen here.
  pnpm_run --ignore-scripts --ignore-pnpmfile --no-frozen-lockfile \
    --config.manage-package-manager-versions=false --config.pm-on-fail=ignore
}

pnpm_install() {
  node_settings
  if [ -n "$locked" ]; then set -- --frozen-lockfile; else set -- --no-frozen-lockfile; fi
  pnpm_run "$@" ${downloaded:+--prefer-offline}
}
