poetry_run() {
  POETRY_CACHE_DIR=$cache/poetry POETRY_KEYRING_ENABLED=false show poetry install --no-interaction "$@"
}

# The lock file has only packages from an index, so nothing is left to build.
poetry_unpack() {
  make_venv
  POETRY_INSTALLER_ONLY_BINARY=:all: poetry_run --no-root --no-plugins
}

poetry_install() {
  make_venv
  poetry_run --no-root
}

poetry_project() {
  poetry_run --only-root
}
