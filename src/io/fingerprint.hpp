// Tells a file from another, and from its earlier self.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace mlbpgd::io {

/// The device and the inode. They hold for one process: another machine may number them otherwise.
using FileIdentity = std::pair<std::uint64_t, std::uint64_t>;
/// Seconds and nanoseconds.
using FileTime = std::pair<std::int64_t, std::int64_t>;

/// A file as it is when this is made. One that is missing has zeros throughout.
class FileState {
 public:
  explicit FileState(std::string path);

  const std::string& path() const { return path_; }
  bool is_regular() const { return is_regular_; }
  FileIdentity identity() const { return identity_; }
  std::uint64_t size() const { return size_; }
  FileTime written() const { return written_; }

  /// Of its size, its time, and so many evenly spread samples of its bytes; 0 stands for all.
  std::uint64_t take_digest(std::size_t samples);
  /// Since take_digest(). Never for a pipe, which is read once.
  bool has_changed() const;

 private:
  std::string path_;
  bool is_regular_ = false;
  FileIdentity identity_;
  std::uint64_t size_ = 0;
  FileTime written_;
  /// Unlike `written_`, no program can set it back; but a new link or owner moves it too.
  FileTime touched_;
  std::size_t samples_ = 0;
  std::uint64_t digest_ = 0;
};

inline constexpr std::string_view fingerprint_key = "file of ";

/// Their total size and their latest time.
std::string size_and_time(const std::vector<FileState>& files);

/// Appends a digest of the files to `text`: of all their bytes, or of samples if they have more
/// than `most_bytes`.
std::string with_digest(const std::string& text, const std::vector<FileState*>& files,
                        std::uint64_t most_bytes);
std::string_view without_digest(std::string_view text);

}  // namespace mlbpgd::io
