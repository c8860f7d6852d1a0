npm_unpack() {
  npm_run
  list_builds "$@"
}

npm_build() {
  rebuild_listed
}

npm_install() {
  without_own_scripts npm_run "$@"
}

npm_run() {
  node_settings
  set -- --include=dev ${no_scripts:+"$no_scripts"} ${downloaded:+--prefer-offline}
  if [ -z "$locked" ]; then
    show npm install --no-package-lock "$@"
  elif check_lock_file >/tmp/check 2>&1; then
    # `npm install` keeps what is there. It would also mend a lock file that is out of date, hence the check.
    if [ -n "$seeded" ]; then show npm install --no-save "$@"; else show npm ci "$@"; fi
  elif grep -qE 'EUSAGE|ERESOLVE|ENOTCACHED' /tmp/check && check_lock_file --legacy-peer-deps >/dev/null 2>&1; then
    # Releases of npm disagree on which peers a lock file must list, and one written with --legacy-peer-deps lists none.
    show npm ci --legacy-peer-deps "$@"
  elif lacks_only_indirect_packages /tmp/check; then
    echo "runner-warning: the lock file leaves out packages that its own entries name, so npm chooses their versions"
    show npm install --no-save "$@"
  else
    show npm ci "$@"
  fi
}

# FLAG... Fails if `npm ci` would refuse the lock file. The dry run rewrites npm's record of what is installed as if it
# had installed, and the next `npm install` would believe that. So the true record is put back. Its new time also makes
# npm trust it, where it would unpack every package again.
check_lock_file() {
  record=node_modules/.package-lock.json checked=0
  if [ -f $record ]; then cp $record /tmp/record; fi
  npm ci --dry-run --ignore-scripts --offline "$@" || checked=$?
  if [ -f /tmp/record ] && [ -d node_modules ]; then cp /tmp/record $record; else rm -f $record; fi
  return $checked
}

# Many releases of npm left other platforms' optional packages out of a lock file, and newer ones refuse such a file.
lacks_only_indirect_packages() {
  missing=$(sed -n 's/.* Missing: \(@\{0,1\}[^@]*\)@.* from lock file$/\1/p' "$1")
  [ -n "$missing" ] && ! grep -q ' Invalid: ' "$1" || return 1
  for name in $missing; do
    grep -qsF "\"$name\":" package-lock.json npm-shrinkwrap.json && ! grep -qF "\"$name\":" package.json || return 1
  done
}
