// A file that is read at any offset.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "io/samples.hpp"

namespace mlbpgd::io {

class InputFile {
 public:
  /// Refuses all but a regular file.
  explicit InputFile(const std::string& path);
  InputFile(InputFile&& other) noexcept;
  InputFile& operator=(InputFile&&) = delete;
  ~InputFile();

  const std::string& path() const { return path_; }
  std::uint64_t size() const { return size_; }

  /// Up to `count` bytes from the beginning.
  std::string head(std::size_t count) const;

  /// Refuses to read past the end.
  void read(std::uint64_t offset, void* bytes, std::size_t count) const;

  /// Reads and converts `count` samples of whole bytes.
  void read(std::uint64_t offset, const SampleType& type, std::size_t count,
            const Destination& destination) const;

 private:
  std::string path_;
  int descriptor_;
  std::uint64_t size_ = 0;
};

}  // namespace mlbpgd::io
