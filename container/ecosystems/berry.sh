berry_settings() {
  node_settings
  export YARN_ENABLE_IMMUTABLE_INSTALLS="${locked:-0}"
  # Berry reads none of the usual proxy variables.
  if [ -n "${http_proxy:-}" ]; then export YARN_HTTP_PROXY="$http_proxy"; fi
  if [ -n "${https_proxy:-}" ]; then export YARN_HTTPS_PROXY="$https_proxy"; fi
}

berry_download() {
  berry_settings
  forbid_processes
  case $(YARN_IGNORE_PATH=1 yarn --version) in 2.*) set -- --skip-builds ;; *) set -- --mode=skip-build ;; esac
  YARN_IGNORE_PATH=1 YARN_ENABLE_IMMUTABLE_INSTALLS=0 show yarn install "$@"
}

berry_install() {
  berry_settings
  show yarn install
}
