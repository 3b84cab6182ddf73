// Every file that a job reads, as it was when the job began.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "io/fingerprint.hpp"
#include "io/scan.hpp"

namespace mlbpgd::io {

/// The role of the image, scan or table that a command works on. The others are flags.
inline constexpr const char* main_role = "input";

/// A file or a series as the user named it; an empty path is none.
struct InputName {
  std::string role;
  std::string path;
  ScanParts parts{false, false, false};
};

/// What one name stands for: a file or the members of a series, and the files that those name.
class Input {
 public:
  Input(const InputName& name, const std::vector<std::string>& linked);

  const std::string& path() const { return path_; }
  /// Tells it from any other input, wherever it is moved to. Begins with size_and_time().
  const std::string& fingerprint() const { return fingerprint_; }
  /// Empty if there is none.
  std::string changed_file() const;
  /// Whether a file that it names was written after the one at `path`.
  bool has_link_newer_than(const std::string& path) const;

 private:
  std::string path_;
  std::vector<FileState> named_;
  std::vector<FileState> linked_;
  std::string fingerprint_;
};

class Inputs {
 public:
  Inputs() = default;
  explicit Inputs(const std::vector<InputName>& names);

  /// Opens it as the job will, to find its files. What fails to open is for the job to refuse.
  /// An earlier input in this role gives way, but stays protected.
  void add(const InputName& name);
  /// Only keeps its files from being overwritten. Returns the linked ones that are read.
  std::vector<std::string> protect(const InputName& name);

  const std::map<std::string, Input>& by_role() const { return by_role_; }
  /// Empty for a command without one.
  std::string main_path() const;
  /// The protected file that `path` is, under any name; empty if it is none.
  std::string file_at(const std::string& path) const;
  /// One that is no longer what it was; empty if there is none.
  std::string changed_file() const;

 private:
  std::map<std::string, Input> by_role_;
  std::map<FileIdentity, std::string> protected_;
};

}  // namespace mlbpgd::io
