# A step's arguments are pip's. RUNNER_BUILD_REQUIREMENTS has one on each line, and is set if the project is a package.

# What a tree keeps so that the project can be built with no network.
# shellcheck disable=SC2034 # The managers' scripts use it.
build_tools=/deps/python

# The image's own Python, not that of the virtual environment, which is first on PATH.
image_python() {
  PATH=${PATH#*"$VIRTUAL_ENV/bin:"} python3 "$@"
}

# The image's packages are let through for the sake of pytest, which so runs in a project that does not list it.
make_venv() {
  image_python -m venv --system-site-packages --without-pip "$VIRTUAL_ENV"
  # The image's own commands would not see what is installed here.
  for tool in pip pip3 pytest mypy; do
    if image_python -c 'import importlib.util as u, sys; sys.exit(not u.find_spec(sys.argv[1]))' "${tool%3}"; then
      printf '#!%s\nimport runpy\nrunpy.run_module("%s", run_name="__main__", alter_sys=True)\n' \
        "$VIRTUAL_ENV/bin/python" "${tool%3}" >"$VIRTUAL_ENV/bin/$tool"
      chmod +x "$VIRTUAL_ENV/bin/$tool"
    fi
  done
  python_settings
}

python_settings() {
  export PIP_CACHE_DIR="$cache/pip" PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_RETRIES="${PIP_RETRIES:-1}" PIP_PROGRESS_BAR=off
  export UV_CACHE_DIR="$cache/uv" UV_HTTP_RETRIES="${UV_HTTP_RETRIES:-1}"
}

# An image of the user's choice may have no Python, and the `install` setting's command may need none.
make_venv_if_wanted() {
  if [ -n "${VIRTUAL_ENV:-}" ] && command -v python3 >/dev/null; then make_venv; fi
}

# COMMAND... Runs the command with the build requirements as further arguments.
with_build_requirements() {
  [ -n "${RUNNER_BUILD_REQUIREMENTS:-}" ] || return 0
  while read -r requirement; do set -- "$@" "$requirement"; done <<END
$RUNNER_BUILD_REQUIREMENTS
END
  # Hatch asks for this only once it is running.
  case $RUNNER_BUILD_REQUIREMENTS in *hatchling*) set -- "$@" editables ;; esac
  "$@"
}

# FUNCTION. Installs the project itself with a manager's function. The project can import itself even if that fails.
python_project() {
  python_settings
  status=0
  if [ -n "${RUNNER_BUILD_REQUIREMENTS:-}" ]; then
    if "$1"; then return; fi
    if [ -n "${RUNNER_DYNAMIC:-}" ]; then
      status=1
    else
      echo 'runner-warning: the project could not be built, so its source folder is put on the path instead'
    fi
  fi
  "$VIRTUAL_ENV/bin/python" -c "$RUNNER_LINK_PROGRAM"
  return $status
}
