# shellcheck shell=bash disable=SC2034
# What ./run and the scripts behind it share. Source it from the project's root.

build_packages=(
  g++ meson ninja-build pkgconf cmake libxtensor-dev libxtensor-blas-dev libfftw3-dev
  libopenblas-dev libcli11-dev nlohmann-json3-dev libboost-test-dev libtiff-dev libpng-dev
  libjpeg-dev libcfitsio-dev libhdf5-dev libpugixml-dev python3-numpy
)

python_test_packages=(
  python3-pytest python3-dask python3-distributed python3-zarr python3-matplotlib python3-skimage
)

# Debian's modules belong to Debian's interpreter, which need not be the first on PATH.
python=/usr/bin/python3
[[ -x $python ]] || python=python3

# need PACKAGE...: installs those that are missing. Without apt, Meson names what it lacks.
need() {
  command -v apt-get >/dev/null || return 0
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${db:Status-Status} ' "$package" 2>/dev/null) =~ (^| )installed ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  ((EUID == 0)) || as_root=(sudo)
  echo "Installing ${missing[*]}"
  # One unreachable source need not be one of ours.
  "${as_root[@]}" apt-get update -qq || true
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# configure FOLDER [OPTION...]
configure() {
  if [[ ! -f $1/build.ninja ]]; then
    meson setup "$@"
  elif (($# > 1)); then
    meson setup --reconfigure "$@" >/dev/null
  fi
}

# configure_clang FOLDER [OPTION...]
configure_clang() {
  need clang libclang-rt-dev
  local cache
  cache=$(command -v ccache || true)
  CC="$cache clang" CXX="$cache clang++" configure "$@" -Dwerror=true
}

# configure_sanitizer FOLDER SANITIZERS: GCC takes eight times as long to instrument the kernels.
configure_sanitizer() {
  configure_clang "$1" -Db_sanitize="$2" -Db_lundef=false -Doptimization=1 \
    -Dcpp_args=-gline-tables-only -Dexamples=false
}

# run_tests FOLDER [ARGUMENT...]: builds, tests, and ends with the count of test cases.
run_tests() {
  # Meson names the log after the wrapper, if there is one.
  local logs=$1/meson-logs
  rm -f "$logs"/testlog*.json
  meson compile -C "$1" || return
  local status=0
  meson test --no-rebuild --print-errorlogs -C "$@" || status=$?
  "$python" .ci/count_tests.py "$logs"/testlog*.json || return
  return "$status"
}
