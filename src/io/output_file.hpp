// Output that replaces a file whole or not at all. Every failure is a FileError.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace mlbpgd::io {

/// Call before the work: the folder exists and takes new files, and `path` is none of `inputs`,
/// whether by name, through a link or as a member of a series. Empty inputs are skipped.
void check_writable(const std::string& path, const std::vector<std::string>& inputs);

/// Writes JSON, SVG or any other text through an OutputFile.
void write_text(const std::string& path, std::string_view text);

/// A temporary file beside its target, which takes the target's place at commit() and is removed
/// otherwise. A device, a pipe or the standard output is written in place.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(const void* bytes, std::size_t count);
  void write(std::string_view bytes) { write(bytes.data(), bytes.size()); }
  /// Replaces the first bytes, unless the output is written in place and so cannot go back.
  void revise_start(std::string_view bytes);
  void commit();

 private:
  std::string path_;
  std::string target_;
  std::string temporary_;
  int descriptor_ = -1;
};

}  // namespace mlbpgd::io
