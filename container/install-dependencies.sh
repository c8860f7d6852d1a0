#!/bin/sh
# The steps that install a project's dependencies: `install-dependencies.sh STEP ARGS...`.
# They run in a container that has a throwaway copy of the project.
#
# MANAGER_install does the whole install. Under a restricted network MANAGER_download comes first, in a container that
# has the open network and only the manifests. That step fills the cache, and must run no code of anyone's.
#
#   RUNNER_CACHE       the folder for downloads
#   RUNNER_LOCKED      set if there is a lock file
#   RUNNER_DOWNLOADED  set if the download step has succeeded
#
# A line that starts with "runner-warning:" is passed on to the user as a warning.
set -eu

cache=$RUNNER_CACHE
locked=${RUNNER_LOCKED:-}
downloaded=${RUNNER_DOWNLOADED:-}

show() {
  echo "\$ $*"
  "$@"
}

# Empties folders, which are mount points and so cannot be removed.
empty() {
  for folder; do
    chmod -R u+rwX "$folder"
    find "$folder" -mindepth 1 -delete
  done
}

# Gives `prepare` scripts a repository to set up their hooks in, which is thrown away with the copy.
scratch_repository() {
  command -v git >/dev/null || return 0
  git init --quiet --initial-branch=main
  git -c user.name=runner -c user.email=runner@localhost commit --quiet --allow-empty --message install
}

# FOLDER VOLUME... Managers delete and rename the node_modules of a workspace's members, so those are copied afterwards.
keep() {
  while [ $# -gt 0 ]; do
    if [ -d "$1" ]; then cp -a "$1/." "$2"; fi
    shift 2
  done
}

# The `install` setting's own command.
custom() {
  node_settings
  if [ -n "${VIRTUAL_ENV:-}" ]; then make_venv; fi
  show sh -ec "$1"
}

# Node.js

node_settings() {
  # Bun looks for the user's .npmrc in XDG_CONFIG_HOME alone, when that is set.
  unset NPM_CONFIG_CACHE XDG_CONFIG_HOME
  export npm_config_cache="$cache/npm" npm_config_audit=false npm_config_fund=false
  export HUSKY=0 SKIP_INSTALL_SIMPLE_GIT_HOOKS=1 LEFTHOOK=0
  command -v node >/dev/null || return 0
  prefix=$(dirname "$(dirname "$(readlink -f "$(command -v node)")")")
  # Yarn and Bun have no node-gyp of their own.
  PATH=$PATH:$prefix/lib/node_modules/npm/node_modules/@npmcli/run-script/lib/node-gyp-bin
  export npm_config_node_gyp="$prefix/lib/node_modules/npm/node_modules/node-gyp/bin/node-gyp.js"
  # Older releases would have node-gyp download the headers that are already here.
  if [ -f "$prefix/include/node/node.h" ] && ! grep -qs 'use_prefix_to_find_headers.: .\?true' "$prefix/include/node/config.gypi"; then
    export npm_config_nodedir="$prefix"
  fi
}

# With scripts off, managers still run those of a dependency that comes from git. This lets them start nothing at all.
forbid_processes() {
  cat >/tmp/no-processes.cjs <<'END'
const processes = require('child_process');
for (const name of ['spawn', 'spawnSync', 'exec', 'execSync', 'execFile', 'execFileSync', 'fork'])
  processes[name] = () => {
    throw new Error('no program may be started while downloading');
  };
require('module').syncBuiltinESMExports();
END
  export NODE_OPTIONS='--require /tmp/no-processes.cjs' GIT_ALLOW_PROTOCOL=none
}

npm_download() {
  node_settings
  forbid_processes
  npm_run --ignore-scripts
}

npm_install() {
  node_settings
  npm_run ${downloaded:+--prefer-offline}
}

npm_run() {
  if [ -z "$locked" ]; then
    show npm install --include=dev --no-package-lock "$@"
    return
  fi
  # Releases of npm disagree on which peers a lock file must list, and one written with --legacy-peer-deps lists none.
  if ! npm ci --dry-run --ignore-scripts --offline >/tmp/check 2>&1 && grep -qE 'EUSAGE|ERESOLVE|ENOTCACHED' /tmp/check &&
    npm ci --dry-run --ignore-scripts --offline --legacy-peer-deps >/dev/null 2>&1; then
    set -- --legacy-peer-deps "$@"
  elif lacks_only_indirect_packages /tmp/check; then
    echo "runner-warning: the lock file leaves out packages that its own entries name, so npm chooses their versions"
    show npm install --include=dev --no-save "$@"
    return
  fi
  show npm ci --include=dev "$@"
}

# Many releases of npm left other platforms' optional packages out of a lock file, and newer ones refuse such a file.
lacks_only_indirect_packages() {
  missing=$(sed -n 's/.* Missing: \(@\{0,1\}[^@]*\)@.* from lock file$/\1/p' "$1")
  [ -n "$missing" ] && ! grep -q ' Invalid: ' "$1" || return 1
  for name in $missing; do
    grep -qsF "\"$name\":" package-lock.json npm-shrinkwrap.json && ! grep -qF "\"$name\":" package.json || return 1
  done
}

# The results of scripts are kept out of the store, as nothing could verify them.
pnpm_run() {
  show pnpm install --store-dir "$cache/pnpm" --config.cache-dir="$cache/pnpm-metadata" --config.side-effects-cache=false \
    --config.confirm-modules-purge=false --config.update-notifier=false --reporter=append-only "$@"
}

pnpm_download() {
  node_settings
  forbid_processes
  # Without the project's hooks the lock file's checksum of them differs, so it cannot be frozen here.
  pnpm_run --ignore-scripts --ignore-pnpmfile --no-frozen-lockfile \
    --config.manage-package-manager-versions=false --config.pm-on-fail=ignore
}

pnpm_install() {
  node_settings
  if [ -n "$locked" ]; then set -- --frozen-lockfile; else set -- --no-frozen-lockfile; fi
  pnpm_run "$@" ${downloaded:+--prefer-offline}
}

yarn_run() {
  YARN_CACHE_FOLDER=$cache/yarn show yarn install --non-interactive --no-progress --ignore-engines --production=false \
    ${locked:+--frozen-lockfile} "$@"
}

yarn_download() {
  node_settings
  forbid_processes
  YARN_IGNORE_PATH=1 yarn_run --ignore-scripts
}

yarn_install() {
  node_settings
  yarn_run ${downloaded:+--prefer-offline}
}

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

bun_download() {
  node_settings
  GIT_ALLOW_PROTOCOL=none bun_run --ignore-scripts
}

bun_install() {
  node_settings
  bun_run
}

bun_run() {
  BUN_INSTALL_CACHE_DIR=$cache/bun show bun install ${locked:+--frozen-lockfile} --backend=copyfile "$@"
}

# Python. The arguments are pip's. RUNNER_BUILD_REQUIREMENTS has one on each line, and is set if the project is a package.

# The image's own Python, not that of the virtual environment, which is first on PATH.
image_python() {
  PATH=${PATH#*"$VIRTUAL_ENV/bin:"} python3 "$@"
}

# The image's packages are let through for the sake of pytest, which so runs in a project that does not list it.
make_venv() {
  empty "$VIRTUAL_ENV"
  image_python -m venv --system-site-packages --without-pip "$VIRTUAL_ENV"
  # The image's own commands would not see what is installed here.
  for tool in pip pip3 pytest mypy; do
    if image_python -c 'import importlib.util as u, sys; sys.exit(not u.find_spec(sys.argv[1]))' "${tool%3}"; then
      printf '#!%s\nimport runpy\nrunpy.run_module("%s", run_name="__main__", alter_sys=True)\n' \
        "$VIRTUAL_ENV/bin/python" "${tool%3}" >"$VIRTUAL_ENV/bin/$tool"
      chmod +x "$VIRTUAL_ENV/bin/$tool"
    fi
  done
  export PIP_CACHE_DIR="$cache/pip" PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_RETRIES="${PIP_RETRIES:-1}" PIP_PROGRESS_BAR=off
  export UV_CACHE_DIR="$cache/uv" UV_HTTP_RETRIES="${UV_HTTP_RETRIES:-1}"
}

# COMMAND... Runs it with the build requirements as further arguments.
with_build_requirements() {
  [ -n "${RUNNER_BUILD_REQUIREMENTS:-}" ] || return 0
  while read -r requirement; do set -- "$@" "$requirement"; done <<END
$RUNNER_BUILD_REQUIREMENTS
END
  # Hatch asks for this only once it is running.
  case $RUNNER_BUILD_REQUIREMENTS in *hatchling*) set -- "$@" editables ;; esac
  "$@"
}

# DEPENDENCIES PROJECT ARGS... The project can import itself even if one of the two functions fails.
python_install() {
  dependencies=$1 project=$2 status=0
  shift 2
  $dependencies "$@" || status=$?
  if [ $status = 0 ] && [ -n "${RUNNER_BUILD_REQUIREMENTS:-}" ]; then
    if $project; then return; fi
    if [ -n "${RUNNER_DYNAMIC:-}" ]; then
      status=1
    else
      echo 'runner-warning: the project could not be built, so its source folder is put on the path instead'
    fi
  fi
  "$VIRTUAL_ENV/bin/python" -c "$RUNNER_LINK_PROGRAM"
  return $status
}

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

# Go checks what comes from a proxy against go.sum, but not what is in its own cache. So the cache is made a proxy.

go_install() {
  mkdir -p "$cache/go"
  GOPROXY="file://$cache/go,$(go env GOPROXY)" GOFLAGS="${GOFLAGS:-} -modcacherw" show go mod download
  if [ -d "$GOMODCACHE/cache/download" ]; then cp -Ru "$GOMODCACHE/cache/download/." "$cache/go"; fi
}

go_download() {
  GOTOOLCHAIN=local go_install
}

cargo_install() {
  CARGO_NET_RETRY=${CARGO_NET_RETRY:-1} show cargo fetch ${locked:+--locked} ${downloaded:+--offline}
}

cargo_download() {
  cargo_install
}

"$@"
