// A file that is read at any offset.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "io/samples.hpp"

namespace mlbpgd::io {

/// A file that an input names, or that is found beside it.
struct Link {
  std::string path;
  /// False if it was only looked into.
  bool is_read = true;
};
using Links = std::vector<Link>;

class InputFile {
 public:
  /// Refuses all but a regular file.
  explicit InputFile(const std::string& path, Links* links = nullptr);
  InputFile(InputFile&& other) noexcept;
  InputFile& operator=(InputFile&&) = delete;
  ~InputFile();

  const std::string& path() const { return path_; }
  std::uint64_t size() const { return size_; }
  /// Where its decoder lists each further file as it opens it; null if nobody asks.
  Links* links() const { return links_; }

  /// Up to `count` bytes from the beginning.
  std::string head(std::size_t count) const;

  /// Refuses to read past the end.
  void read(std::uint64_t offset, void* bytes, std::size_t count) const;

  /// Reads and converts `count` samples of whole bytes.
  void read(std::uint64_t offset, const SampleType& type, std::size_t count,
            const Destination& destination) const;

 private:
  std::string path_;
  Links* links_;
  int descriptor_;
  std::uint64_t size_ = 0;
};

}  // namespace mlbpgd::io
