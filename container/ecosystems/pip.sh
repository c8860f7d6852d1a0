# pip starts a package's build by way of sys.executable, even under --only-binary when that is given as an address.
pip_fetch() {
  echo "\$ pip download --only-binary=:all: $*"
  image_python -c 'import runpy, sys; sys.executable = "/bin/false"; runpy.run_module("pip", run_name="__main__")' \
    download --only-binary=:all: --dest "$cache/wheels" "$@"
}

pip_download() {
  make_venv
  with_build_requirements pip_fetch || true
  [ $# = 0 ] || pip_fetch "$@"
}

pip_run() {
  [ $# -gt 0 ] || return 0
  if [ -d "$cache/wheels" ] && show python -m pip install --no-index --find-links "$cache/wheels" "$@"; then return; fi
  show python -m pip install "$@"
}

pip_project() {
  if [ -n "${RUNNER_DYNAMIC:-}" ]; then pip_run --editable '.[test,tests,testing]'; else pip_run --no-deps --editable .; fi
}

pip_install() {
  make_venv
  python_install pip_run pip_project "$@"
}
