// A reader may refuse any input. What it accepts must be consistent.
#pragma once

#include <cstdlib>

inline void require(bool condition) {
  if (!condition) std::abort();
}
