# Each step takes the command that starts Gradle.
#
#   RUNNER_FETCH  the text of gradle-fetch.gradle
#   RUNNER_JDK    the home of a second JDK, for the build's toolchain

# A build that cannot be configured from its own files alone is tried again beside the whole project.
gradle_unpack() {
  gradle_fetch "$@" || {
    grep -Eq 'Could not (GET|HEAD|get resource)|could not resolve plugin artifact|javax?\.net\.[.[:alnum:]]*Exception|IOException' "$log"
    note_incomplete
  }
  gradle_keep
}

# It does not fail, since the task would then go without the user's mirrors, which are part of the install.
gradle_install() {
  gradle_fetch "$@" || note_incomplete
  gradle_keep
}

gradle_fetch() {
  store=$cache/gradle log=$(mktemp) notes=$(mktemp -d)
  mkdir -p "$store/init.d" /deps/gradle
  copy_folders "$HOME/.gradle/init.d" "$store/init.d"
  # The daemon does not take this from GRADLE_OPTS.
  echo "${RUNNER_JDK:+org.gradle.java.installations.paths=$RUNNER_JDK}" >"$store/gradle.properties"
  printf %s "$RUNNER_FETCH" >"$notes/fetch.gradle"
  {
    GRADLE_USER_HOME=$store show "$@" --no-daemon --console=plain --init-script "$notes/fetch.gradle" \
      -Dorg.gradle.configuration-cache=false -Dorg.gradle.unsafe.configuration-cache=false \
      -Dorg.gradle.unsafe.isolated-projects=false -Dorg.gradle.warning.mode=none --continue runnerFetch 2>&1 && : >"$notes/done"
  } | tee "$log"
  [ -e "$notes/done" ]
}

gradle_keep() {
  copy_folders "$HOME/.gradle/init.d" /deps/gradle/init.d "$store/wrapper" /deps/gradle/wrapper \
    "$store/caches/modules-2" /deps/gradle/caches/modules-2
  cp "$store/gradle.properties" /deps/gradle
}
