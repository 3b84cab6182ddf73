// Small text tools for headers and messages. None depends on the locale.
#pragma once

#include <algorithm>
#include <cstddef>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "io/image.hpp"

namespace mlbpgd::io {

inline constexpr std::size_t npos = std::string_view::npos;
inline constexpr std::string_view digits = "0123456789";

inline bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

inline bool starts_with(std::string_view text, std::string_view prefix) {
  return text.substr(0, prefix.size()) == prefix;
}

inline bool ends_with(std::string_view text, std::string_view suffix) {
  return text.size() >= suffix.size() && text.substr(text.size() - suffix.size()) == suffix;
}

template <class Part>
bool contains(std::string_view text, const Part& part) {
  return text.find(part) != std::string_view::npos;
}

inline bool is_among(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

std::string_view trim(std::string_view text);
std::string lowercase(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);

/// In lower case, with its dot; empty if there is none.
std::string extension_of(const std::string& path);

/// The whole of `text` as a number, or nothing.
std::optional<double> parse_number(std::string_view text);
std::optional<std::size_t> parse_count(std::string_view text);

/// The shortest text that reads back to the same bits.
std::string format_number(double value);

/// Such as "21 x 150 x 150".
std::string format_shape(const Extents& shape, std::string_view separator = " x ");

/// A file's own text, made safe for a message: short, quoted, and printable ASCII.
std::string excerpt(std::string_view text);

/// Joins text and numbers.
template <class... Parts>
std::string concat(const Parts&... parts) {
  std::string text;
  const auto append = [&text](const auto& part) {
    using Part = std::decay_t<decltype(part)>;
    if constexpr (std::is_floating_point_v<Part>) {
      text += format_number(part);
    } else if constexpr (std::is_integral_v<Part> && !std::is_same_v<Part, char>) {
      text += std::to_string(part);
    } else {
      text += part;
    }
  };
  (append(parts), ...);
  return text;
}

}  // namespace mlbpgd::io
