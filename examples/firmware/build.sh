#!/usr/bin/env bash
# build.sh SOURCE FOLDER [LINK_ARGUMENT...]: builds a firmware such as camera.cpp twice, as
# FOLDER/camera for this machine and as FOLDER/camera.elf for the board. It takes the libraries from
# build and build-bare-metal, and is run from the project's root.
set -euo pipefail
here=$(dirname "$0") source=$1 program=$2/$(basename "$1" .cpp)
mkdir -p "$2"
shift 2
flags=(-std=c++17 -O2 -Wall -Wextra -Iinclude -I"$here")

c++ "${flags[@]}" "$source" "$here/host.cpp" -Lbuild/src -lmlbpgd -Wl,-rpath,"$PWD/build/src" \
  -o "$program"

# The C compiler's driver links no C++ runtime, and the library needs none.
arm-none-eabi-gcc "${flags[@]}" -mcpu=cortex-m7 -mthumb -mfloat-abi=hard -mfpu=fpv5-d16 \
  -fno-exceptions -fno-rtti -ffunction-sections -DWORKSPACE_BYTES="$("$program" --bytes)" \
  "$source" "$here/board.cpp" "$here/startup.S" build-bare-metal/src/libmlbpgd.a -lm \
  -T "$here/mps2-an500.ld" -nostartfiles --specs=nano.specs -Wl,--gc-sections "$@" -o "$program.elf"
arm-none-eabi-size "$program.elf"
