// What the tests of users' own problems share.
#pragma once

#include <boost/test/unit_test.hpp>
#include <cmath>
#include <string>
#include <vector>

#include "mlbpgd/options.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::testing {

#ifdef MLBPGD_FLOAT_ONLY
using T = float;
#else
using T = double;
#endif
inline constexpr double accuracy = sizeof(T) == 4 ? 1e-2 : 1e-4;
using In = View<const T>;
using Out = View<T>;
using Values = std::vector<T>;

inline constexpr StepRule step_rules[] = {StepRule::conjugate, StepRule::backtracking,
                                          StepRule::constant};

inline double wave(std::size_t i, std::size_t size) {
  return 0.5 + 0.8 * std::sin(6 * static_cast<double>(i + 1) / static_cast<double>(size + 1));
}

template <class Expected>
double worst_error(const Values& x, Expected expected) {
  double worst = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double error = std::abs(x[i] - expected(i));
    if (!(error <= worst)) worst = std::isnan(error) ? HUGE_VAL : error;
  }
  return worst;
}

inline void expect(const Status& status, const std::string& words) {
  BOOST_TEST(!status);
  BOOST_TEST(std::string(status.message()).find(words) != std::string::npos, status.message());
}

}  // namespace mlbpgd::testing
