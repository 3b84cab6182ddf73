#!/usr/bin/env bash
# Uses the library as other projects do, from outside the checkout. The consumers' sources are the
# examples, which check their own results.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=.ci/common.sh
source .ci/common.sh
need "${build_packages[@]}" git python3-mesonpy python3-pip python3-venv

checkout=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

quietly() {
  "$@" >"$scratch/log" 2>&1 && return
  tail -n 40 "$scratch/log"
  echo "FAILED: $*"
  return 1
}

# `meson dist` and wraps see only commits, so the working tree becomes a repository's only one.
commit_working_tree() {
  mkdir "$scratch/repository"
  tar -c --exclude=./.git --exclude='./build*' . | tar -x --no-same-owner -C "$scratch/repository"
  cd "$scratch/repository"
  quietly git init
  git add -A
  quietly git -c user.name=test -c user.email=test@example.invalid -c commit.gpgsign=false \
    commit -m 'Working tree'
}

# The core in float and unoptimised: packaging is on trial here, and the rest takes long to compile.
install_from_archive() {
  local core=(-Ddouble=false -Dprogram=false -Dexamples=false -Dtests=false -Dpsf=false
    -Dauto_features=disabled)
  quietly meson setup "$scratch/dist" "$scratch/repository" "${core[@]}"
  quietly meson dist -C "$scratch/dist" --no-tests --formats gztar
  mkdir "$scratch/release"
  tar -xf "$scratch"/dist/meson-dist/*.tar.gz --strip-components=1 -C "$scratch/release"
  quietly meson setup "$scratch/build" "$scratch/release" "${core[@]}" -Doptimization=0 \
    --prefix "$scratch/first-prefix" --libdir lib
  quietly meson install -C "$scratch/build"
  mv "$scratch/first-prefix" "$scratch/prefix"
}

# by_pkg_config PREFIX LIBRARY C_SOURCE [CPP_SOURCE]
by_pkg_config() {
  local -x PKG_CONFIG_PATH LD_LIBRARY_PATH
  local shared static
  PKG_CONFIG_PATH=$(find "$1" -name pkgconfig)
  LD_LIBRARY_PATH=$(pkg-config --variable=libdir "$2")
  read -ra shared <<<"$(pkg-config --cflags --libs "$2")"
  read -ra static <<<"$(pkg-config --cflags --libs --static "$2" |
    sed -E 's/-l(mlbpgd[a-z-]*)/-l:lib\1.a/g')"
  if (($# > 3)); then
    quietly c++ -std=c++17 "$4" "${shared[@]}" -o "$scratch/shared"
  else
    quietly cc -std=c99 -pedantic-errors "$3" "${shared[@]}" -o "$scratch/shared"
  fi
  quietly "$scratch/shared"
  quietly cc -std=c99 -pedantic-errors "$3" "${static[@]}" -o "$scratch/static"
  LD_LIBRARY_PATH='' quietly "$scratch/static"
  echo "ok: $2 by pkg-config, shared and static"
}

# by_cmake PREFIX [OPTION...]
by_cmake() {
  local static
  for static in OFF ON; do
    rm -rf "$scratch/cmake"
    quietly cmake -G Ninja -S "$scratch/release/tests/consumers/cmake" -B "$scratch/cmake" \
      -DCMAKE_PREFIX_PATH="$1" -Dmlbpgd_USE_STATIC_LIBS=$static "${@:2}"
    quietly cmake --build "$scratch/cmake"
    quietly ctest --test-dir "$scratch/cmake" --no-tests=error --output-on-failure
  done
  echo "ok: CMake, shared and static ${*:2}"
}

# Without exceptions, RTTI or threads, which also keeps the embedded configuration compiling.
by_wrap() {
  local project=$scratch/wrap
  cp -r "$checkout/tests/consumers/wrap" "$project"
  cp "$checkout/examples/stream.cpp" "$project"
  mkdir "$project/subprojects"
  printf '[wrap-git]\nurl = file://%s\nrevision = head\n[provide]\ndependency_names = mlbpgd\n' \
    "$scratch/repository" >"$project/subprojects/mlbpgd.wrap"
  quietly meson setup "$project/build" "$project" --wrap-mode=default --force-fallback-for=mlbpgd \
    -Doptimization=g -Dcpp_eh=none -Dcpp_rtti=false -Dmlbpgd:threads=false -Dmlbpgd:double=false \
    -Dmlbpgd:psf=false
  quietly meson compile -C "$project/build" stream
  quietly "$project/build/stream"
  echo "ok: Meson wrap"
}

# pip keeps the wheel that it builds from a commit, so one unoptimised build serves both ways in.
by_pip() {
  local way commit wheel
  local -x PIP_CONFIG_FILE=/dev/null PIP_NO_INDEX=1 PIP_CACHE_DIR=$scratch/pip-cache
  unset PIP_NO_CACHE_DIR PYTHONPATH
  cd "$scratch"
  commit=$(git -C repository rev-parse HEAD)
  for way in git wheel; do quietly "$python" -m venv --system-site-packages --without-pip "$way"; done
  quietly git/bin/python -m pip install --no-build-isolation \
    --config-settings setup-args=-Doptimization=0 "git+file://$scratch/repository@$commit"
  wheel=$(find pip-cache -name 'mlbpgd-*.whl')
  quietly wheel/bin/python -m pip install "$wheel"
  for way in git wheel; do quietly "$way/bin/python" "$checkout/tests/consumers/installed.py"; done
  echo "ok: pip, from a git URL and from a wheel"
}

# The checkout's own build, installed somewhere other than its prefix.
whole_installation() {
  cd "$checkout"
  quietly configure build
  quietly meson install -C build --destdir "$scratch/whole"
  local prefix foreign
  prefix=$(dirname "$(find "$scratch/whole" -type d -name bin)")
  # FITS and designs each need a second file of the installation.
  cd "$scratch"
  "$python" -c 'import numpy; numpy.save("in.npy", numpy.eye(8))'
  quietly "$prefix/bin/mlbpgd" deconvolve in.npy --gaussian 1 -o out.fits
  quietly "$prefix/bin/mlbpgd" design in.npy -o weights.csv
  foreign=$(find "$prefix" -type f -name 'libmlbpgd*.so.*' -exec nm -DC --defined-only {} + |
    grep -E '^[0-9a-f]+ ' | grep -v ' mlbpgd[_:]' || true)
  [[ -z $foreign ]] || {
    echo "FAILED: the libraries export symbols that are not theirs: $foreign"
    return 1
  }
  echo "ok: installed program, hidden symbols"
  by_pkg_config "$prefix" mlbpgd-design "$examples/design.c"
  by_cmake "$prefix" -DWITH_DESIGN=ON
}

commit_working_tree
install_from_archive
examples=$scratch/release/examples
by_pkg_config "$scratch/prefix" mlbpgd "$examples/deconvolve.c" "$examples/stream.cpp"
by_cmake "$scratch/prefix"
by_wrap
by_pip
whole_installation
"$checkout/tests/consumers/released.sh"
