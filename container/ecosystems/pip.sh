# FOLDER ARGS... pip starts a package's build by way of sys.executable, even under --only-binary when that is given as an address.
pip_fetch() {
  folder=$1
  shift
  echo "\$ pip download --only-binary=:all: $*"
  image_python -c 'import runpy, sys; sys.executable = "/bin/false"; runpy.run_module("pip", run_name="__main__")' \
    download --only-binary=:all: --dest "$folder" "$@"
}

# The environment's Python starts only while that is empty, as a package's .pth file would run in it.
pip_unpack() {
  make_venv
  needs_build
  with_build_requirements pip_fetch "$build_tools/wheels" || true
  [ $# -gt 0 ] || return 0
  # pip would keep an installed release in place of a fork of the same version, so then the tree has only the wheels.
  if [ -n "${RUNNER_REPLACES_RELEASES:-}" ]; then
    pip_fetch "$build_tools/wheels" "$@"
    return
  fi
  pip_fetch /tmp/wheels "$@"
  show python -m pip install --no-index --only-binary=:all: --find-links /tmp/wheels "$@"
}

pip_run() {
  [ $# -gt 0 ] || return 0
  if [ -d "$build_tools/wheels" ] && show python -m pip install --no-index --find-links "$build_tools/wheels" "$@"; then return; fi
  show python -m pip install "$@"
}

pip_build() {
  python_settings
  pip_run "$@"
}

pip_install() {
  make_venv
  pip_run "$@"
}

pip_project() {
  if [ -n "${RUNNER_DYNAMIC:-}" ]; then pip_run --editable '.[test,tests,testing]'; else pip_run --no-deps --editable .; fi
}
