#include "io/unfinished.hpp"

#include <filesystem>
#include <fstream>

#include "io/formats.hpp"
#include "io/text.hpp"

namespace mlbpgd::io {
namespace {

bool is_finished_file(const std::string& path) {
  std::error_code ignored;
  return std::filesystem::is_regular_file(path, ignored) &&
         std::filesystem::file_size(path, ignored) > 0 && !is_marked_unfinished(path);
}

}  // namespace

bool is_marked_unfinished(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  std::string head(2048, '\0');
  std::ifstream(path, std::ios::binary)
      .read(head.data(), static_cast<std::streamsize>(head.size()));
  return contains(head, unfinished_mark);
}

std::string unfinished_name(const std::string& path) { return tagged_name(path, ".unfinished"); }

std::string place_for_unfinished(const std::string& path) {
  std::string place = path;
  for (int number = 1; is_finished_file(place); ++number) {
    place = number == 1 ? unfinished_name(path) : tagged_name(path, concat(".unfinished-", number));
  }
  return place;
}

}  // namespace mlbpgd::io
