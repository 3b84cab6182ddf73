#include "core/elementary.hpp"

#include <boost/test/unit_test.hpp>
#include <cmath>
#include <tuple>

using namespace mlbpgd::detail;
using Precisions = std::tuple<float, double>;

BOOST_AUTO_TEST_CASE_TEMPLATE(log_and_exp_match_the_standard_library, T, Precisions) {
  double worst = 0;
  const auto compare = [&](T ours, long double exact) {
    worst = std::max(worst, static_cast<double>(std::abs(ours / exact - 1)));
  };
  for (int i = -7000; i <= 7000; ++i) {
    const auto x = static_cast<T>(i * 0.01 + 0.003);
    compare(inline_exp(x), std::exp(static_cast<long double>(x)));
    for (const T y : {std::exp(x), 1 + x / 1000}) {
      compare(inline_log(y), std::log(static_cast<long double>(y)));
    }
  }
  BOOST_TEST(worst < 4 * std::numeric_limits<T>::epsilon());
  BOOST_TEST(inline_log(T{1}) == 0);
  BOOST_TEST(std::isfinite(inline_exp(T{1e30F})));
  BOOST_TEST(inline_exp(T{-1e30F}) > 0);
}
