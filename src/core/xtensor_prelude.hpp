// Keeps iostream out of a build without exceptions; Meson then includes this first in every file.
//
// There xtensor reports shapes that do not broadcast on std::cerr. Our operands share one size, but
// the mere mention would link streams and locales into a static program.
#pragma once

#include <cstdlib>
#include <iosfwd>

// Before GCC 13, including <iostream> is enough to link it. So claim its guard, and declare the one
// object that xtensor's unused templates name.
#if defined(_GLIBCXX_RELEASE) && _GLIBCXX_RELEASE < 13
#define _GLIBCXX_IOSTREAM 1
namespace std {
extern ostream cout;
}
#endif

#if __has_include(<xtensor/core/xtensor_config.hpp>)
#include <xtensor/core/xtensor_config.hpp>
#else
#include <xtensor/xtensor_config.hpp>
#endif
#include <xtl/xtl_config.hpp>

#undef XTENSOR_THROW
#undef XTL_THROW
#define XTENSOR_THROW(exception, message) \
  { std::abort(); }
#define XTL_THROW(exception, message) \
  { std::abort(); }
