# A manager's step is given the folders of the workspace's packages, from its root.

builds=node_modules/.runner-builds

# shellcheck disable=SC2034 # The managers' scripts use no_scripts.
node_settings() {
  # Bun looks for the user's .npmrc in XDG_CONFIG_HOME alone, when that is set.
  unset NPM_CONFIG_CACHE XDG_CONFIG_HOME
  export npm_config_cache="$cache/npm" npm_config_audit=false npm_config_fund=false
  if [ -n "$safe" ]; then export GIT_ALLOW_PROTOCOL=none; fi
  if [ -n "$scripts" ]; then no_scripts=; else no_scripts=--ignore-scripts; fi
  export HUSKY=0 SKIP_INSTALL_SIMPLE_GIT_HOOKS=1 LEFTHOOK=0
  command -v node >/dev/null || return 0
  # An npm before 11.10 knows no minimum age, and gets the date that the user's comes to.
  if [ -n "${RUNNER_NPM_BEFORE:-}" ] && ! npm install --help | grep -q min-release-age; then
    export npm_config_before="$RUNNER_NPM_BEFORE"
  fi
  if [ -n "$safe" ]; then forbid_processes; fi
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
    throw new Error('no program may be started while unpacking');
  };
require('module').syncBuiltinESMExports();
END
  export NODE_OPTIONS='--require /tmp/no-processes.cjs'
}

run_javascript() {
  printf %s "$1" >/tmp/program.cjs
  shift
  "$(command -v node || command -v bun)" /tmp/program.cjs "$@"
}

# FOLDER... Notes the packages that have install scripts.
list_builds() {
  mkdir -p node_modules
  run_javascript "$RUNNER_LIST_BUILDS" "$@" >$builds
  if [ -s $builds ]; then needs_build; fi
}

# Runs the listed packages' scripts with npm, which needs no cache for that. As in an install, an optional package whose
# script fails is left out.
rebuild_listed() {
  node_settings
  set --
  while IFS='	' read -r need _ folder; do
    if [ "$need" = required ]; then set -- "$@" "./$folder"; fi
  done <$builds
  # Without --force, npm would refuse a project whose `devEngines` names another manager.
  [ $# = 0 ] || show npm rebuild ${force:+--force} "$@"
  while IFS='	' read -r need _ folder; do
    if [ "$need" = optional ]; then show npm rebuild ${force:+--force} "./$folder" </dev/null || rm -rf "$folder"; fi
  done <$builds
}

# FUNCTION FOLDER... Calls a manager's function while the project's own install scripts are out of its manifests. They
# are a step of their own, which can run again alone.
without_own_scripts() {
  work=$1 status=0
  shift
  run_javascript "$RUNNER_SWAP_MANIFESTS" hide "$@"
  "$work" "$@" || status=$?
  run_javascript "$RUNNER_SWAP_MANIFESTS" restore "$@"
  return $status
}

# COMMAND... Runs one of the project's own scripts. As in an install, the programs that it builds become executable.
node_script() {
  node_settings
  show "$@"
  printf '%s\n' "${RUNNER_PROGRAMS:-}" | while read -r program; do
    if [ -f "./$program" ] && [ ! -x "./$program" ]; then chmod +x "./$program"; fi
  done
}
