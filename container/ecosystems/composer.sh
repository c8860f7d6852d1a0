# A tree has the packages alone. Plugins, the autoloader and scripts need the project, and are its own step.

composer_run() {
  export COMPOSER_CACHE_DIR="$cache/composer" COMPOSER_NO_INTERACTION=1 COMPOSER_NO_AUDIT=1 COMPOSER_FUND=0
  # Composer judges by the PHP that it runs on, which is Debian's. PHP_BINARY is set if the project has another.
  if [ -z "${PHP_BINARY:-}" ]; then
    if [ -n "$locked" ]; then export COMPOSER_IGNORE_PLATFORM_REQ=php+; fi
  elif [ -n "$locked" ]; then
    export COMPOSER_IGNORE_PLATFORM_REQ=php
  else
    composer config --global --no-plugins platform.php "$("$PHP_BINARY" -r 'echo PHP_VERSION;')"
  fi
  show composer "$@"
}

# Composer falls back on git and its like, which a lock file can tell to run anything. Here it finds none of them.
composer_unpack() {
  mkdir /tmp/programs
  for program in composer php env sh unzip rm mv cp mkdir stty; do
    if found=$(command -v $program); then ln -s "$found" /tmp/programs; fi
  done
  PATH=/tmp/programs composer_run install --no-progress --no-plugins --no-scripts --no-autoloader --prefer-dist
}

composer_install() {
  composer_run install --no-progress --no-scripts --no-autoloader
}

# An optimised autoloader is made from every source file, and so would have to be made again after every edit.
composer_project() {
  cp -p composer.json /tmp/composer.json
  sed -E 's/("optimize-autoloader" *: *)true/\1false/' /tmp/composer.json >composer.json
  if [ -n "$locked" ]; then set -- install --no-progress; else set -- dump-autoload; fi
  status=0
  # Scripts often need the database, which no install has. As on the host, the packages are of use without them.
  if ! composer_run "$@"; then
    composer_run "$@" --no-scripts || status=$?
    [ $status != 0 ] || echo 'runner-warning: a script in composer.json has failed, and the packages are installed without it'
  fi
  cp -p /tmp/composer.json composer.json
  return $status
}
