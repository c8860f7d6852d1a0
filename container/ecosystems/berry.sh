berry_settings() {
  node_settings
  export YARN_ENABLE_IMMUTABLE_INSTALLS="${locked:-0}"
  # Berry reads none of the usual proxy variables.
  if [ -n "${http_proxy:-}" ]; then export YARN_HTTP_PROXY="$http_proxy"; fi
  if [ -n "${https_proxy:-}" ]; then export YARN_HTTPS_PROXY="$https_proxy"; fi
}

berry_run() {
  berry_settings
  if [ -n "$safe" ]; then export YARN_IGNORE_PATH=1; fi
  if [ -n "$downloading" ]; then YARN_ENABLE_IMMUTABLE_INSTALLS=0; fi
  set --
  if [ -z "$scripts" ]; then
    case $(yarn --version) in 2.*) set -- --skip-builds ;; *) set -- --mode=skip-build ;; esac
  fi
  show yarn install "$@"
}

berry_unpack() {
  berry_run
  list_builds "$@"
  # Without the lock file that has just been written, the next step would choose versions again.
  [ -n "$locked" ] || cp yarn.lock /deps/yarn/
}

berry_build() {
  [ -n "$locked" ] || cp /deps/yarn/yarn.lock .
  berry_install "$@"
}

berry_install() {
  without_own_scripts berry_run "$@"
}
