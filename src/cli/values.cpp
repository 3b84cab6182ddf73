#include "cli/values.hpp"

#include <cctype>
#include <cmath>
#include <cstdlib>
#include <limits>

namespace mlbpgd::cli {
namespace {

[[noreturn]] void refuse(const std::string& expected, const std::string& text) {
  throw UsageError("expected " + expected + ", not '" + text + "'");
}

std::optional<double> as_number(const std::string& text) {
  char* end = nullptr;
  const double value = std::strtod(text.c_str(), &end);
  if (text.empty() || *end != '\0') return std::nullopt;
  return value;
}

// NaN for text that is no finite number, so that every comparison refuses it.
double as_finite(const std::string& text) {
  const double value = as_number(text).value_or(NAN);
  return std::isfinite(value) ? value : NAN;
}

}  // namespace

double parse_number(const std::string& text) {
  const double value = as_finite(text);
  if (std::isnan(value)) refuse("a finite number", text);
  return value;
}

double parse_bound(const std::string& text) {
  const double value = as_number(text).value_or(NAN);
  if (std::isnan(value)) refuse("a number, inf or -inf", text);
  return value;
}

double parse_positive(const std::string& text) {
  const double value = as_finite(text);
  if (!(value > 0)) refuse("a number above 0", text);
  return value;
}

double parse_non_negative(const std::string& text) {
  const double value = as_finite(text);
  if (!(value >= 0)) refuse("a number of 0 or more", text);
  return value;
}

int parse_integer(const std::string& text, int least, int most) {
  const double value = as_finite(text);
  if (!(value >= least && value <= most && value == std::floor(value))) {
    refuse("a whole number from " + std::to_string(least) + " to " + std::to_string(most), text);
  }
  return static_cast<int>(value);
}

int parse_count(const std::string& text) {
  return parse_integer(text, 1, std::numeric_limits<int>::max());
}

int parse_index(const std::string& text) {
  return parse_integer(text, 0, std::numeric_limits<int>::max());
}

std::size_t parse_bytes(const std::string& text) {
  char* end = nullptr;
  const double number = std::strtod(text.c_str(), &end);
  std::string suffix = end;
  for (char& letter : suffix) {
    letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  }
  double bytes = number;
  for (const std::string unit : {"", "K", "M", "G", "T"}) {
    const bool named = suffix == unit || suffix == unit + "B" || suffix == unit + "IB";
    if (named && bytes >= 1 && bytes < std::ldexp(1, std::numeric_limits<std::size_t>::digits)) {
      return static_cast<std::size_t>(bytes);
    }
    bytes *= 1024;
  }
  refuse("a size such as 512K, 64M or 2G", text);
}

ValueOrFile parse_value_or_file(const std::string& text) {
  if (as_number(text)) return {parse_number(text), ""};
  return {std::nullopt, text};
}

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts(1);
  for (const char letter : text) {
    if (letter == separator) {
      parts.emplace_back();
    } else {
      parts.back() += letter;
    }
  }
  return parts;
}

}  // namespace mlbpgd::cli
