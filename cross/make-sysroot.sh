#!/usr/bin/env bash
# make-sysroot.sh FOLDER [PACKAGE...]: unpacks Debian's arm64 packages of the core's dependencies,
# and any others named, into FOLDER, and writes FOLDER/sysroot.ini. It needs no root, and changes
# nothing outside FOLDER.
set -euo pipefail
(($# > 0)) || {
  echo "usage: $0 FOLDER [PACKAGE...]" >&2
  exit 2
}
mkdir -p "$1/apt/lists/partial" "$1/apt/archives/partial"
root=$(realpath "$1")
shift

touch "$root/apt/status"
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=true
  -o APT::Sandbox::User="$(id -un)" -o Dir::State="$root/apt" -o Dir::Cache="$root/apt"
  -o Dir::State::status="$root/apt/status")
"${apt[@]}" update || true
# `download` takes no dependencies along: the cross compiler brings its own C and C++ libraries.
cd "$root/apt/archives"
"${apt[@]}" download libfftw3-dev libfftw3-single3 libfftw3-double3 libxtensor-dev xtl-dev "$@"
for package in *.deb; do dpkg-deb -x "$package" "$root"; done

cat >"$root/sysroot.ini" <<END
[constants]
sysroot = '$root'

[properties]
sys_root = sysroot
boost_includedir = '/usr/include'
boost_librarydir = sysroot + '/usr/lib/aarch64-linux-gnu'
END
