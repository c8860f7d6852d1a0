uv_unpack() {
  make_venv
  needs_build
  UV_CACHE_DIR=$build_tools/uv with_build_requirements show uv pip install --no-build --target /tmp/build || true
  show uv sync ${locked:+--frozen} --no-build --no-install-workspace
  mkdir -p "$build_tools/uv"
  # Without the lock file that has just been written, later steps would choose versions again.
  [ -n "$locked" ] || [ ! -f uv.lock ] || cp uv.lock "$build_tools/"
}

uv_sync() {
  if [ -f "$build_tools/uv.lock" ]; then cp "$build_tools/uv.lock" .; fi
  if [ -d "$build_tools/uv" ] && UV_CACHE_DIR=$build_tools/uv show uv sync --offline ${locked:+--frozen} "$@"; then return; fi
  show uv sync ${locked:+--frozen} "$@"
}

uv_build() {
  python_settings
  uv_sync --no-install-project
}

uv_install() {
  make_venv
  uv_sync --no-install-project
}

uv_project() {
  uv_sync
}
