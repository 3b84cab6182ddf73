// Parsers for the values of flags. Each throws a UsageError that says what it expected.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cli/command.hpp"

namespace mlbpgd::cli {

/// The library refuses a scan with more, but only once their angles have been allocated.
inline constexpr int most_views = 1 << 20;

/// Finite.
double parse_number(const std::string& text);
/// Finite, "inf" or "-inf".
double parse_bound(const std::string& text);
double parse_positive(const std::string& text);
double parse_non_negative(const std::string& text);

int parse_integer(const std::string& text, int least, int most);
/// A whole number from 1.
int parse_count(const std::string& text);
/// A whole number from 0.
int parse_index(const std::string& text);

/// Such as 65536, 512K, 64M, 64MiB or 1.5G; the suffixes are powers of 1024.
std::size_t parse_bytes(const std::string& text);

struct ValueOrFile {
  std::optional<double> value;
  std::string file;
};
/// Whatever reads as a number is one.
ValueOrFile parse_value_or_file(const std::string& text);

/// The parts between separators, empty ones included.
std::vector<std::string> split(const std::string& text, char separator);

/// Makes a parser of `least` to `most` values between commas.
template <class Parser>
auto list_of(Parser parse, std::size_t least, std::size_t most) {
  return [=](const std::string& text) {
    std::vector<decltype(parse(text))> values;
    for (const std::string& part : split(text, ',')) values.push_back(parse(part));
    if (values.size() < least || values.size() > most) {
      const std::string range = least == most ? "" : " to " + std::to_string(most);
      throw UsageError("expected " + std::to_string(least) + range +
                       " values between commas, not '" + text + "'");
    }
    return values;
  };
}

/// Makes a parser that gives an empty optional for "auto".
template <class Parser>
auto auto_or(Parser parse) {
  return [=](const std::string& text) {
    return text == "auto" ? std::nullopt : std::optional(parse(text));
  };
}

/// Makes a parser of names.
template <class Value>
auto choice(std::vector<std::pair<std::string, Value>> choices) {
  return [choices = std::move(choices)](const std::string& text) {
    std::string names;
    for (const auto& [name, value] : choices) {
      if (name == text) return value;
      names += (names.empty() ? "" : ", ") + name;
    }
    throw UsageError("expected one of " + names + ", not '" + text + "'");
  };
}

}  // namespace mlbpgd::cli
