// Output that replaces a file whole or not at all. Every failure is a FileError.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace mlbpgd::io {

class Inputs;

/// Call before the work: the folder exists and takes new files, and `path` is none of `inputs`.
void check_writable(const std::string& path, const Inputs& inputs);

/// Call before the work: the disk of `path` has room for so many more bytes.
void check_room(const std::string& path, std::uint64_t bytes);
/// And `ulimit -f` allows a file of that size.
void check_size_allowed(const std::string& path, std::uint64_t bytes);

/// One spelling for every name of a place, whether or not a file is there yet.
std::string resolved_path(const std::string& path);

/// Where links lead, even to a file that is not there yet, so that the links survive.
std::string follow_links(const std::string& path);

/// Whether an OutputFile would write it in place.
bool is_stream(const std::string& path);

/// Writes JSON, SVG or any other text through an OutputFile.
void write_text(const std::string& path, std::string_view text);

/// A temporary file beside its target, which takes the target's place at commit() and is gone
/// otherwise. Where the system allows it has no name, so that not even a killed process leaves it
/// behind. A device, a pipe or the standard output is written in place.
class OutputFile {
 public:
  explicit OutputFile(const std::string& path);

  struct Lasting {};
  /// The file of that name itself, made if need be, with its bytes. It stays if not committed.
  OutputFile(const std::string& path, Lasting);

  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  void write(const void* bytes, std::size_t count);
  void write(std::string_view bytes) { write(bytes.data(), bytes.size()); }

  /// False for output in place, which cannot seek(), read() or resize().
  bool can_go_back() const { return !target_.empty(); }
  std::uint64_t position() const { return position_; }
  void seek(std::uint64_t position) { position_ = position; }
  void read(std::uint64_t position, void* bytes, std::size_t count) const;
  void resize(std::uint64_t bytes);
  /// Returns once the bytes are on the disk.
  void sync();
  /// False if another process holds the file.
  bool lock() const;

  void commit() { commit_as(target_); }
  /// Under another name on the same disk.
  void commit_as(const std::string& path);

 private:
  void open_temporary();

  std::string path_;
  std::string target_;
  /// The file's name until commit(), if it has one.
  std::string name_;
  bool lasts_ = false;
  int descriptor_ = -1;
  std::uint64_t position_ = 0;
};

}  // namespace mlbpgd::io
