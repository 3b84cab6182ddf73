#!/usr/bin/env bash
# tidy.sh BUILD_FOLDER FILE: clang-tidy, silent unless it finds something.
# For a file that the build does not compile, it borrows the flags of the nearest one.
# The flags are GCC's; -w leaves clang's own warnings to the sanitized build, which has clang's.
output=$(clang-tidy --quiet -p "$1" --extra-arg=-w "$2" 2>&1) && exit
echo "$output"
exit 1
