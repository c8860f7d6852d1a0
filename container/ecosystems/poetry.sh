poetry_run() {
  POETRY_CACHE_DIR=$cache/poetry POETRY_KEYRING_ENABLED=false show poetry install --no-interaction "$@"
}

# Poetry cannot install from its cache alone, so this step fills the environment itself.
poetry_download() {
  make_venv
  POETRY_INSTALLER_ONLY_BINARY=:all: poetry_run --no-root --no-plugins
}

poetry_dependencies() {
  poetry_run --no-root
}

poetry_project() {
  poetry_run --only-root
}

poetry_install() {
  [ -n "$downloaded" ] || make_venv
  python_install poetry_dependencies poetry_project
}
