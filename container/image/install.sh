#!/bin/sh
# The steps of an image's build: `install.sh STEP ARGS...`. Names arrive as arguments, so none can become code.
# A line that starts with "runner-error:" tells runner what went wrong.
set -eu
here=/usr/local/lib/runner
conda_folder=/opt/conda-forge

fail() {
  echo "runner-error: $*"
  exit 1
}

# The user's proxy, mirrors and certificates. They come packed into FTP_PROXY and ftp_proxy, because the proxy
# arguments are the only ones that the engine keeps out of an image's history and of its cache keys.
load_network() {
  scratch=$(mktemp -d)
  trap 'rm -rf "$scratch"' EXIT
  chmod 755 "$scratch"
  : >"$scratch/apt.conf"
  case ${FTP_PROXY:-} in runner:*)
    eval "$(printf %s%s "${FTP_PROXY#runner:}" "${ftp_proxy:-}" | base64 -d | gzip -d)"
    unset FTP_PROXY ftp_proxy
    ;;
  esac
  if [ -f $here/network.sh ]; then . $here/network.sh; fi
  export APT_CONFIG="$scratch/apt.conf" DEBIAN_FRONTEND=noninteractive
  export npm_config_cache="$scratch/npm" npm_config_update_notifier=false npm_config_fund=false npm_config_audit=false
}

# Points this step, and not the image, at the user's mirrors of Debian.
use_mirrors() {
  [ -n "${apt_mirror:-}${apt_security_mirror:-}" ] && grep -q '^ID=debian' /etc/os-release || return 0
  mkdir "$scratch/sources"
  for file in /etc/apt/sources.list /etc/apt/sources.list.d/*; do
    [ -f "$file" ] || continue
    main=${apt_mirror:-} security=${apt_security_mirror:-} perl -pe '
      s{https?://[\w.]+\.debian\.org/debian(-security)?(?=/?\s)}{$ENV{$1 ? "security" : "main"} || $&}ge' \
      <"$file" >"$scratch/sources/${file##*/}"
  done
  echo "Dir::Etc::SourceList \"/dev/null\"; Dir::Etc::SourceParts \"$scratch/sources\";" >>"$APT_CONFIG"
}

# A snapshot is a mirror of Debian as it was at one moment.
use_snapshot() {
  [ -f $here/apt.snapshot ] || return 0
  # apt knows where they are. Plain HTTP, as the base has no certificates yet and the archive is signed.
  usual=$(apt-config dump --format %v Acquire::Snapshots::URI::Origin::Debian | sed 's|^https|http|; s|/debian/@.*||')
  archive=${apt_snapshots:-$usual}
  [ -n "$archive" ] || fail no-snapshots
  apt_mirror=$archive/debian/$(cat $here/apt.snapshot)
  apt_security_mirror=$archive/debian-security/$(cat $here/apt.snapshot)
  echo 'Acquire::Check-Valid-Until false;' >>"$APT_CONFIG"
}

debian_packages() {
  dpkg-query -W -f '${db:Status-Status} ${Package} ${Version}\n' | sed -n 's/^installed //p'
}

# The installed packages whose locked version is another, as NAME=VERSION.
off_pin() {
  [ -f $here/apt.pins ] || return 0
  debian_packages | awk 'NR == FNR { pin[$1] = $2; next } ($1 in pin) && pin[$1] "" != $2 "" { print $1 "=" pin[$1] }' $here/apt.pins -
}

versions_of() {
  apt-cache madison "$1" | awk -v name="$1" '$1 == name { print $3 }' | uniq
}

# Turns jq@1.7 into jq=1.7.1-6.
apt_argument() {
  case $1 in *@*) ;; *) echo "$1" && return ;; esac
  for version in $(versions_of "${1%@*}"); do
    for form in "$version" "${version#*:}"; do
      case $form in "${1#*@}" | "${1#*@}"[!0-9]*) echo "${1%@*}=$version" && return ;; esac
    done
  done
  fail no-version "${1%@*}" "${1#*@}" $(versions_of "${1%@*}") >&2
}

# Without Pattern-Only, apt retries an unknown name that has a dot as a regular expression.
apt_install() {
  apt-get install -y -qq -o Dpkg::Use-Pty=0 --no-install-recommends --allow-downgrades -o APT::Cmd::Pattern-Only=true "$@"
}

step_apt() {
  command -v apt-get >/dev/null || fail no-apt
  [ $# -gt 0 ] || [ -n "$(off_pin)" ] || return 0
  load_network
  use_snapshot
  use_mirrors
  if [ -f $here/apt.pins ]; then
    awk '{ print "Package: " $1 "\nPin: version " $2 "\nPin-Priority: 1001\n" }' $here/apt.pins >"$scratch/preferences"
    echo "Dir::Etc::Preferences \"$scratch/preferences\";" >>"$APT_CONFIG"
  fi
  # Official slim images have no manuals' folder, and Java's packages fail without it.
  mkdir -p /usr/share/man/man1
  apt-get update --error-on=any
  arguments=
  for name; do arguments="$arguments $(apt_argument "$name")"; done
  apt_install $arguments
  for pin in $(off_pin); do
    versions_of "${pin%=*}" | grep -qxF "${pin#*=}" || fail lost-version "${pin%=*}" "${pin#*=}"
  done
  [ -z "$(off_pin)" ] || apt_install $(off_pin)
  rm -rf /var/lib/apt/lists/*
}

# NAME SPEC [DATE]. Dependencies resolve as of the date, which is kept for the lock file. No script runs yet.
step_npm() {
  load_network
  npm install --global --ignore-scripts ${3:+"--before=$3"} -- "$2"
  echo "date:$1 ${3:-$(date -u +%Y-%m-%dT%H:%M:%SZ)}" >>$here/npm.dates
}

step_npm_scripts() {
  load_network
  # Puppeteer would put its browser in root's home, where no task looks.
  PUPPETEER_SKIP_DOWNLOAD=1 npm_config_dangerously_allow_all_scripts=true npm rebuild --global --loglevel=error --ignore-scripts=false
}

# The programs and the Python distributions in a prefix of conda-forge's packages.
prefix_contents() {
  for path in "$1"/bin/* "$1"/lib/python3*/site-packages/*.dist-info; do [ ! -e "$path" ] || echo "$path"; done
}

# Those of them that have been added since, by pip.
added_to_prefixes() {
  for contents in $conda_folder/*/conda-meta/runner.contents; do
    [ ! -f "$contents" ] || prefix_contents "${contents%/*/*}" | grep -vxFf "$contents" || true
  done
}

link_added_programs() {
  added_to_prefixes | while read -r path; do
    case $path in */bin/*) [ -e "/usr/local/bin/${path##*/}" ] || ln -s "$path" /usr/local/bin ;; esac
  done
}

step_pip() {
  load_network
  if [ -f $here/pip.pins ]; then set -- --constraint $here/pip.pins "$@"; fi
  PIP_BREAK_SYSTEM_PACKAGES=1 PIP_ROOT_USER_ACTION=ignore python3 -m pip install --no-cache-dir --disable-pip-version-check "$@"
  link_added_programs
}

step_setup() {
  load_network
  sh -ec "$1"
  link_added_programs
}

# Prints everything that is installed, a "KEY VERSION" on each line.
step_report() {
  if command -v dpkg-query >/dev/null; then debian_packages | sed 's/^/apt:/'; fi
  for folder in /usr/local/lib/python3*/*-packages/*.dist-info $(added_to_prefixes); do
    [ ! -d "$folder" ] || basename "$folder" .dist-info | sed 's/^/pip:/; s/-/ /' | tr A-Z a-z
  done
  for list in $conda_folder/*/conda-meta/runner.list; do
    [ ! -f "$list" ] || sed "s|^|conda:$(basename "${list%/*/*}")/|" "$list"
  done
  if [ -f $here/npm.dates ]; then cat $here/npm.dates; fi
  [ -x /usr/local/bin/node ] || return 0
  /usr/local/bin/node -e '
    const fs = require("fs");
    const list = (folder) => (fs.existsSync(folder) ? fs.readdirSync(folder) : []);
    function walk(folder, prefix) {
      for (const entry of list(folder)) {
        for (const name of entry[0] === "@" ? list(`${folder}/${entry}`).map((inner) => `${entry}/${inner}`) : [entry]) {
          if (!fs.existsSync(`${folder}/${name}/package.json`)) continue;
          console.log(prefix + name, require(`${folder}/${name}/package.json`).version);
          if (name !== "npm") walk(`${folder}/${name}/node_modules`, `${prefix}${name}>`);
        }
      }
    }
    console.log("node", process.versions.node);
    walk("/usr/local/lib/node_modules", "npm:");'
}

if [ -f $here/conda.sh ]; then . $here/conda.sh; fi

step=$1
shift
"step_$step" "$@"
