#!/usr/bin/env bash
# check.sh [JOB...]: the tests with other compilers and on other processors; all jobs by default.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=.ci/common.sh
source .ci/common.sh

sysroot=build-sysroot
aarch64=(--cross-file cross/aarch64.ini --cross-file "$sysroot/sysroot.ini")

prepare_aarch64() {
  need g++-aarch64-linux-gnu qemu-user
  [[ -f $sysroot/sysroot.ini ]] && return
  local boost
  boost=$(dpkg-query -W -f '${Depends}' libboost-test-dev)
  boost=${boost%%-dev*}
  cross/make-sysroot.sh "$sysroot" "$boost-dev" "$boost.0"
}

fail() {
  echo "FAILED: $*"
  exit 1
}

job_clang() {
  configure_clang build-clang
  run_tests build-clang
}

job_tsan() {
  configure_sanitizer build-tsan thread
  run_tests build-tsan --timeout-multiplier 4
}

job_aarch64() {
  prepare_aarch64
  configure build-aarch64 "${aarch64[@]}" -Dwerror=true -Dprogram=false -Dexamples=false \
    -Dauto_features=disabled
  run_tests build-aarch64 --timeout-multiplier 4
}

# OpenBLAS must choose its own kernels, and those it chooses for qemu's default processor fault.
# What the tests start as a process runs outside the emulator.
job_no-avx() {
  need qemu-user
  configure build
  run_tests build --wrapper 'qemu-x86_64 -cpu Nehalem -U OPENBLAS_CORETYPE' \
    --no-suite examples --timeout-multiplier 4
}

job_embedded() {
  prepare_aarch64
  local out=build-embedded tool=aarch64-linux-gnu libraries=$sysroot/usr/lib/aarch64-linux-gnu
  configure $out "${aarch64[@]}" --cross-file cross/embedded.ini -Dwerror=true
  meson compile -C $out
  local archive=$out/src/libmlbpgd.a

  if $tool-nm -uC $archive |
    grep -E '__cxa_throw|__gxx_personality|typeinfo|pthread_|stream|ios_base|getenv|\b(f?printf|f?puts|exit)$|fftw_'; then
    fail "the embedded library needs the symbols above"
  fi
  local neon
  neon=$($tool-objdump -d $archive | grep -cE 'f(mla|mul|add|div)\s+v[0-9]+\.4s' || true)
  ((neon >= 100)) || fail "only $neon NEON instructions on four floats"

  $tool-g++ -shared -s -Wl,--gc-sections -Wl,--whole-archive $archive -Wl,--no-whole-archive \
    -o $out/whole.so
  local size
  size=$(stat -c %s $out/whole.so)
  echo "NEON arithmetic on four floats: $neon instructions"
  echo "the whole library, linked and stripped: $size bytes, with padding to 64 KB pages"
  size=$($tool-size $out/whole.so | awk 'NR == 2 { print $1 + $2 }')
  echo "its code and data: $size bytes"

  $tool-g++ -std=c++17 -O2 -fno-exceptions -fno-rtti -Iinclude examples/stream.cpp \
    -Wl,--gc-sections $archive -L$libraries -lfftw3f -o $out/stream
  if $tool-nm -C $out/stream | grep -E 'Projector|Gridding|Boxes|Pointwise|FitPlan|CallbackOperator'; then
    fail "a program that only deconvolves links the symbols above"
  fi
  $tool-strip $out/stream
  echo "a program that only deconvolves: $(stat -c %s $out/stream) bytes"
}

job_bare-metal() {
  need gcc-arm-none-eabi libnewlib-arm-none-eabi libstdc++-arm-none-eabi-dev qemu-system-arm
  configure build
  meson compile -C build mlbpgd:shared_library
  configure build-bare-metal --cross-file cross/embedded.ini --cross-file cross/cortex-m7.ini \
    -Dwerror=true
  meson compile -C build-bare-metal
  "$python" -B tests/portability/firmware.py
}

job_windows() {
  need g++-mingw-w64-x86-64-posix wine wine64
  export WINEPREFIX=$PWD/build-windows/wine WINEDEBUG=-all
  configure build-windows --cross-file cross/mingw.ini -Dwerror=true
  run_tests build-windows --timeout-multiplier 4
  local imports
  imports=$(x86_64-w64-mingw32-objdump -p build-windows/src/libmlbpgd-0.dll | grep 'DLL Name')
  if grep -viE 'kernel32|msvcrt' <<<"$imports"; then
    fail "the library needs the DLLs above, which Windows does not have"
  fi
}

(($# > 0)) || set -- clang tsan aarch64 no-avx embedded bare-metal windows
for job in "$@"; do
  [[ $(type -t "job_$job") == function ]] || fail "no job is called $job"
done
need "${build_packages[@]}"
for job in "$@"; do
  echo "== $job"
  "job_$job"
done
