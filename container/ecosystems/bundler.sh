# A Gemfile is a program, so no step of Bundler's has more than the task's network.

bundler_install() {
  export BUNDLE_PATH=/deps/gems BUNDLE_APP_CONFIG=/tmp/bundle BUNDLE_USER_CACHE="$cache/bundler"
  export BUNDLE_GLOBAL_GEM_CACHE=true BUNDLE_RETRY="${BUNDLE_RETRY:-1}" BUNDLE_SILENCE_ROOT_WARNING=true
  mkdir -p "$BUNDLE_APP_CONFIG"
  # The project's settings outrank the variables, and may name another place.
  grep -sv '^BUNDLE_PATH' .bundle/config >"$BUNDLE_APP_CONFIG/config" || true
  # Bundler's folder has the Ruby's version in its name. GEM_HOME is a link to it, for commands that go without Bundler.
  folder=$(ruby -e 'print RUBY_ENGINE, "/", RbConfig::CONFIG["ruby_version"]')
  mkdir -p "$BUNDLE_PATH/$folder"
  ln -sfn "$folder" "$BUNDLE_PATH/home"
  if [ -n "$locked" ]; then
    if locks_this_platform; then
      export BUNDLE_FROZEN=true
    else
      echo 'runner-warning: Gemfile.lock lacks the platform of the sandbox, so Bundler adds that when a task runs it'
    fi
  fi
  show bundle install
}

locks_this_platform() {
  sed -n '/^PLATFORMS/,/^[A-Z]/p' Gemfile.lock | grep -qE "^  (ruby|$(uname -m)-linux(-gnu)?)[[:space:]]*$"
}

bundler_unpack() {
  bundler_install
}
