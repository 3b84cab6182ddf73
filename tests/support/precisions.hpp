// The floating-point types that this build compiles, for BOOST_AUTO_TEST_CASE_TEMPLATE.
#pragma once

#include <tuple>

#ifdef MLBPGD_FLOAT_ONLY
using Precisions = std::tuple<float>;
#else
using Precisions = std::tuple<float, double>;
#endif
