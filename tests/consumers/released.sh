#!/usr/bin/env bash
# Runs what was written against earlier releases on today's build: their examples, with their own
# header for those in C, their Python tests, and their flags.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=.ci/common.sh
source .ci/common.sh
need "${build_packages[@]}" "${python_test_packages[@]}" git

checkout=$PWD
build=${1:-$checkout/build}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export LD_LIBRARY_PATH=$build/src:$build/src/design
export PYTHONPATH=$build/src/python MLBPGD_PROGRAM=$build/src/cli/mlbpgd
link=(-L"$build/src" -L"$build/src/design" -lmlbpgd -lm -o program)

quietly() {
  "$@" >"$scratch/log" 2>&1 && return
  tail -n 40 "$scratch/log"
  echo "FAILED: $*"
  return 1
}

examples() {
  local name
  for name in deconvolve design; do
    quietly cc -std=c99 -Iinclude "examples/$name.c" -lmlbpgd-design "${link[@]}"
    quietly ./program
  done
  for name in stream reconstruct inpainting obstacle; do
    quietly c++ -std=c++17 -I"$checkout/include" "examples/$name.cpp" "${link[@]}"
    quietly ./program
  done
}

flags() {
  local command known missing
  known=$(for command in '' deconvolve reconstruct project design 'psf '{measure,widefield,confocal}; do
    # shellcheck disable=SC2086 # a command may be two words
    "$MLBPGD_PROGRAM" $command --help
  done | grep -oE -- '--[a-z-]+' | sort -u)
  missing=$(grep -rhoE '\{"(-[a-z],)?--[a-z-]+",' src/cli | grep -oE -- '--[a-z-]+' | sort -u |
    comm -23 - <(echo "$known"))
  [[ -z $missing ]] || {
    echo "FAILED: the program has lost $missing"
    return 1
  }
}

only_8fa75ce() {
  quietly "$python" examples/deconvolve.py "$build/src/libmlbpgd.so"
}

only_8e34db0() {
  local name
  quietly c++ -std=c++17 -I"$checkout/include" -c examples/models/support.cpp
  for name in fusion super_resolution emission; do
    quietly c++ -std=c++17 -I"$checkout/include" "examples/models/$name.cpp" support.o -lpng "${link[@]}"
    quietly ./program picture.png
  done
  # These expect a refusal of what is now taken, or words that Python now shares with the program.
  local outdated='not ValueError-YXS and not test_a_film_whose_frames_are_cut'
  # This one relies on a PSF being narrowed in steps of a tenth; the share is now continuous.
  outdated+=' and not test_one_narrowing_for_all_chunks'
  quietly "$python" -m pytest -q -p no:cacheprovider -k "$outdated" \
    tests/python/test_{calls,inputs,program,dask}.py
}

for release in 8fa75ce 8e34db0; do
  if ! git -C "$checkout" cat-file -e "$release^{commit}" 2>/dev/null; then
    echo "skipped: the programs of release $release need the project's history"
    continue
  fi
  mkdir "$scratch/$release"
  cd "$scratch/$release"
  git -C "$checkout" archive $release | tar -x
  examples
  flags
  "only_$release"
  echo "ok: the programs of release $release"
done
