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
