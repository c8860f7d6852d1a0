npm_download() {
  node_settings
  forbid_processes
  npm_run --ignore-scripts
}

npm_install() {
  node_settings
  npm_run ${downloaded:+--prefer-offline}
}

npm_run() {
  if [ -z "$locked" ]; then
    show npm install --include=dev --no-package-lock "$@"
    return
  fi
  # Releases of npm disagree on which peers a lock file must list, and one written with --legacy-peer-deps lists none.
  if ! npm ci --dry-run --ignore-scripts --offline >/tmp/check 2>&1 && grep -qE 'EUSAGE|ERESOLVE|ENOTCACHED' /tmp/check &&
    npm ci --dry-run --ignore-scripts --offline --legacy-peer-deps >/dev/null 2>&1; then
    set -- --legacy-peer-deps "$@"
  elif lacks_only_indirect_packages /tmp/check; then
    echo "runner-warning: the lock file leaves out packages that its own entries name, so npm chooses their versions"
    show npm install --include=dev --no-save "$@"
    return
  fi
  show npm ci --include=dev "$@"
}

# Many releases of npm left other platforms' optional packages out of a lock file, and newer ones refuse such a file.
lacks_only_indirect_packages() {
  missing=$(sed -n 's/.* Missing: \(@\{0,1\}[^@]*\)@.* from lock file$/\1/p' "$1")
  [ -n "$missing" ] && ! grep -q ' Invalid: ' "$1" || return 1
  for name in $missing; do
    grep -qsF "\"$name\":" package-lock.json npm-shrinkwrap.json && ! grep -qF "\"$name\":" package.json || return 1
  done
}
