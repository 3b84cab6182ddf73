#!/usr/bin/env bash
# tidy.sh BUILD_FOLDER FILE: clang-tidy, silent unless it finds something.
# For a file that the build does not compile, it borrows the flags of the nearest one.
output=$(clang-tidy --quiet -p "$1" --extra-arg=-Wno-unknown-warning-option "$2" 2>&1) && exit
echo "$output"
exit 1
