# Each step takes the lock file's name.
#
#   RUNNER_MODULES  set if node_modules is Deno's to fill
#   RUNNER_BUILDS   set if the project allows some packages their scripts

deno_unpack() {
  deno_fetch "$@"
  if [ -n "$RUNNER_BUILDS" ]; then needs_build; fi
}

deno_build() {
  show deno install --allow-import
}

# Deno has no switch against the scripts that deno.json allows.
deno_install() {
  if [ -n "$scripts" ] || [ -z "$RUNNER_BUILDS" ]; then deno_fetch "$@"; fi
}

deno_fetch() {
  deno_keep_data
  case $(deno --version) in
    # Its `install` is another command.
    'deno 1.'*) deno_cache "$1" 'npm|https?' "--node-modules-dir=$([ -n "$RUNNER_MODULES" ] && echo true || echo false)" ;;
    *)
      elsewhere=--node-modules-dir=none
      [ -z "$RUNNER_MODULES" ] || elsewhere=
      show deno install --allow-import $elsewhere && deno_cache "$1" 'https?' --allow-import $elsewhere
      ;;
  esac || keep_if_fetched "$DENO_DIR/npm" package.json || keep_if_fetched "$DENO_DIR/remote" '*'
}

# LOCK SCHEMES FLAG... Fetches what only source files import, which the lock file lists, and the registry's records
# that a run would ask for. A package may have no main module, and Deno forgives that in a dynamic import.
deno_cache() (
  [ -f "$1" ] || return 0
  # Deno looks for the lock file and the settings beside this file.
  imports=./.runner-imports.js
  trap 'rm $imports' EXIT
  sed -nE "/\.(json|wasm|css|txt)\":/d; s#^ *(\"($2):[^\"]*\"): \".*#import \1;#p; s#^ *(\"(jsr|npm):[^\"]*\"): \".*#import(\1);#p" "$1" >"$imports"
  lock=$1
  shift 2
  [ ! -s "$imports" ] || { show deno cache "$@" "$imports" && deno_has_jsr "$lock"; }
)

# LOCK. Deno does not fail when JSR is out of reach, so the cache is searched for each package's record. Deno 1
# calls that folder `deps`.
deno_has_jsr() {
  cached=$(grep -rhos '@[^"]*_meta\.json' "$DENO_DIR/remote" "$DENO_DIR/deps" || true)
  sed -nE 's#^ *"jsr:(@[^@"]*)[^"]*": "(jsr:.*@)?([^"]*)".*#\1/\3_meta.json#p' "$1" | while read -r record; do
    case $cached in *"$record"*) ;; *) return 1 ;; esac
  done
}

# What Deno.openKv and localStorage write is the user's data, and so goes to /state. Deno would not make the link's target.
deno_keep_data() {
  data=/state/deno-cache/location_data
  rm -rf "${DENO_DIR:?}/bin"
  program=$(command -v deno)
  mkdir -p "$DENO_DIR/bin"
  ln -sfn $data "$DENO_DIR/location_data"
  printf '#!/bin/sh\n[ -d %s ] || mkdir -p %s\nexec "%s" "$@"\n' $data $data "$program" >"$DENO_DIR/bin/deno"
  chmod +x "$DENO_DIR/bin/deno"
}
