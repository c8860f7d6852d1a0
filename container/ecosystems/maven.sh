# Each step takes the word `wrapper` if `mvn` is to be the wrapper's Maven. The cache is laid out as the tree is.

maven_unpack() {
  maven_install "$@"
}

maven_install() {
  store=$cache/maven log=$(mktemp) is_whole=1
  mkdir -p "$store/repository" /deps/maven/bin
  # Maven would not ask again for a day for what it has failed to get.
  find "$store/repository" -name '*.lastUpdated' -delete
  # The runs are too short to gain from the JVM's slow compiler.
  export MAVEN_OPTS="-XX:TieredStopAtLevel=1 ${MAVEN_OPTS:-}"
  program=mvn
  [ $# -eq 0 ] || maven_from_wrapper || is_whole=
  maven_fetch || is_whole=
  [ -n "$is_whole" ] || keep_if_fetched "$store" '*.jar'
  find "$store/repository" -name '*.lastUpdated' -delete
  cp -a "$store/." /deps/maven
  [ "$program" = mvn ] || ln -s "/deps/maven${program#"$store"}" /deps/maven/bin/mvn
}

maven_from_wrapper() {
  root=$PWD
  while [ ! -f "$root/mvnw" ] && [ "$root" != / ]; do root=$(dirname "$root"); done
  found=$(cd "$root" && MAVEN_USER_HOME=$store sh ./mvnw --batch-mode --version | sed -n 's/^Maven home: //p')
  [ -x "$found/bin/mvn" ] && program=$found/bin/mvn
}

# GOAL... One module's failure does not stop the others' downloads.
maven_goal() {
  show "$program" --batch-mode --no-transfer-progress --fail-never "-Dmaven.repo.local=$store/repository" -Dsilent "$@" 2>&1 |
    tee -a "$log"
}

# `go-offline` would pass over the versions that the project manages. `resolve` fetches all that it can, and then fails
# for a module that needs another, since none is built. So of its failures, only a transfer's counts.
maven_fetch() {
  plugin=org.apache.maven.plugins:maven-dependency-plugin
  maven_goal $plugin:resolve-plugins -DexcludeArtifactIds=maven-site-plugin,maven-deploy-plugin
  has_plugins=$(grep 'BUILD SUCCESS' "$log" || true)
  [ -n "$(maven_versions org/apache/maven/plugins/maven-dependency-plugin)" ] || return 1
  maven_goal $plugin:resolve
  for artifact in $(maven_test_runners); do
    # Each takes a JVM's start, so the cache notes those that it has.
    [ ! -e "$store/$artifact" ] || continue
    maven_goal --non-recursive $plugin:get "-Dartifact=$artifact" | grep 'BUILD SUCCESS' && : >"$store/$artifact"
  done
  [ -n "$has_plugins" ] && ! grep -q 'Could not transfer artifact' "$log"
}

# FOLDER. The versions of an artifact whose jars are there.
maven_versions() {
  find "$store/repository/$1" -name '*.jar' 2>/dev/null | sed 's|/[^/]*$||; s|.*/||' | sort -u
}

# Surefire asks for these only once it has found a test.
maven_test_runners() {
  for version in $(maven_versions org/apache/maven/surefire/surefire-booter); do
    [ -z "$(maven_versions org/junit/platform)" ] || echo "org.apache.maven.surefire:surefire-junit-platform:$version"
    [ -z "$(maven_versions junit/junit)" ] || echo "org.apache.maven.surefire:surefire-junit4:$version"
    [ -z "$(maven_versions org/testng)" ] || echo "org.apache.maven.surefire:surefire-testng:$version"
  done
  maven_versions org/junit/platform/junit-platform-commons | sed 's/^/org.junit.platform:junit-platform-launcher:/'
  maven_versions org/junit/jupiter/junit-jupiter-api | sed 's/^/org.junit.jupiter:junit-jupiter-engine:/'
}
