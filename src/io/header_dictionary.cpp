#include "io/header_dictionary.hpp"

#include "io/text.hpp"

namespace mlbpgd::io {

std::string_view dictionary_value(std::string_view dictionary, std::string_view key) {
  std::ptrdiff_t depth = 0;
  while (!dictionary.empty()) {
    const char letter = dictionary.front();
    if (letter == '"' || letter == '\'') {
      const auto string = quoted_string_at(dictionary);
      if (!string) break;
      dictionary = trim(dictionary.substr(string->size() + 2));
      if (depth == 1 && *string == key && starts_with(dictionary, ":")) {
        return trim(dictionary.substr(1));
      }
      continue;
    }
    if (contains("{[(", letter)) ++depth;
    if (contains("}])", letter)) --depth;
    dictionary.remove_prefix(1);
  }
  return {};
}

std::optional<std::string_view> quoted_string_at(std::string_view value) {
  if (!starts_with(value, "\"") && !starts_with(value, "'")) return std::nullopt;
  for (std::size_t at = 1; at < value.size(); at += value[at] == '\\' ? 2 : 1) {
    if (value[at] == value[0]) return value.substr(1, at - 1);
  }
  return std::nullopt;
}

std::optional<Extents> shape_at(std::string_view value) {
  if (!starts_with(value, "(") && !starts_with(value, "[")) return std::nullopt;
  const std::size_t end = value.find_first_of(")]");
  if (end == std::string_view::npos) return std::nullopt;
  auto items = split(value.substr(1, end - 1), ',');
  if (trim(items.back()).empty()) items.pop_back();
  Extents extents;
  for (std::string_view item : items) {
    item = trim(item);
    if (ends_with(item, "L")) item.remove_suffix(1);  // Python 2's long integers.
    const auto extent = parse_count(item);
    if (!extent) return std::nullopt;
    extents.push_back(*extent);
  }
  return extents;
}

}  // namespace mlbpgd::io
