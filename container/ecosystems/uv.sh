uv_download() {
  make_venv
  with_build_requirements show uv pip install --no-build --target /tmp/build || true
  show uv sync ${locked:+--frozen} --no-build --no-install-workspace
}

uv_sync() {
  if [ -n "$downloaded" ] && show uv sync --offline ${locked:+--frozen} "$@"; then return; fi
  show uv sync ${locked:+--frozen} "$@"
}

uv_dependencies() {
  uv_sync --no-install-project
}

uv_install() {
  make_venv
  python_install uv_dependencies uv_sync
}
