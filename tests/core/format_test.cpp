// The C library's printf is the reference.
#include "core/format.hpp"

#include <array>
#include <boost/test/unit_test.hpp>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <limits>
#include <random>
#include <string>

namespace {

template <std::size_t Room = 100, class... Values>
void check_like_printf(const char* format, Values... values) {
  std::array<char, Room> ours{};
  std::array<char, 400> theirs{};
  mlbpgd::detail::append(ours.data(), ours.size(), format, values...);
  std::snprintf(theirs.data(), theirs.size(), format, values...);
  BOOST_TEST(std::string(ours.data()) == std::string(theirs.data()).substr(0, Room - 1));
}

}  // namespace

BOOST_AUTO_TEST_SUITE(format)

BOOST_AUTO_TEST_CASE(words_and_integers_are_as_printf_has_them) {
  check_like_printf("%s, %.2s, %.*s%c 100%%", "one", "two", 3, "three", '!');
  check_like_printf("%d %d %+d %u", 0, std::numeric_limits<int>::min(), 7, 4000000000U);
  check_like_printf("%zu %td %ld %lld", SIZE_MAX, PTRDIFF_MIN, -5L, -(1LL << 62));
  check_like_printf("[%-6s] [%6zu] [%*d] [%2s]", "ab", std::size_t{42}, 4, -1, "long");
}

BOOST_AUTO_TEST_CASE(real_numbers_are_as_printf_has_them) {
  using Limits = std::numeric_limits<double>;
  for (const double value : {0.0, -0.0, 0.5, 2.5, 0.04, 1e-4, 9.9999996e-5, 999999.6, 1e6, 100.0,
                             1e-15, 1e-300, Limits::denorm_min(), HUGE_VAL}) {
    check_like_printf("%g %.3g %.0f %.1f %.0e %+9.2e", value, -value, value, value, value, value);
  }
  check_like_printf("%g %.7g %g", Limits::max(), 1e23, Limits::quiet_NaN());
  std::mt19937 random(1);
  std::uniform_real_distribution<double> exponents(-9, 9);
  for (int trial = 0; trial < 2000; ++trial) {
    const double value = std::pow(10, exponents(random));
    check_like_printf("%g %.7g %.2f %e", value, std::pow(value, 30), -value, 1 / value);
  }
}

BOOST_AUTO_TEST_CASE(text_is_added_and_cut_off_at_the_end_of_the_room) {
  check_like_printf<8>("%s %g", "sum", 1.23456);
  check_like_printf<1>("%5d", 1);
  std::array<char, 6> text{"ab"};
  mlbpgd::detail::append(text.data(), text.size(), "%d", 12345);
  BOOST_TEST(std::string(text.data()) == "ab123");
}

BOOST_AUTO_TEST_SUITE_END()
