// The file that tells --resume how a job was set up, and how far it came.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "cli/solver_flags.hpp"
#include "io/output_file.hpp"

namespace mlbpgd::cli {

/// The size and the time of the last change, of a file or of a series.
std::string fingerprint(const std::string& path);

/// Each flag that shapes the result. Files stand as their fingerprints, so a job may be moved.
using Settings = std::map<std::string, std::string>;
Settings settings_of(const SolverFlags& flags, const std::vector<std::string>& inputs);

/// The version and the settings.
std::string head_of_record(const Settings& settings);

/// A finished file remembers its job in an extended attribute, where the file system has those, so
/// that --resume knows it after its record is gone.
void put_stamp(const std::string& path, const std::string& job);
bool has_stamp(const std::string& path, const std::string& job);

/// Lines of text that are only ever appended, so that a kill can spoil no more than the last.
class ResumeRecord {
 public:
  /// Holds the file against other processes. With `resume`, reads what it holds, and refuses a
  /// record of other settings or of a later version. Refuses a file that is no record.
  ResumeRecord(std::string path, Settings settings, bool resume);

  /// Whether an earlier run had left entries, whatever `resume` says.
  bool had_entries() const { return had_entries_; }
  const std::vector<std::string>& entries() const { return entries_; }

  /// Call before add(). Drops all but the first `count` of entries().
  void keep(std::size_t count);
  void add(const std::string& entry) { pending_ += entry + '\n'; }
  void flush();
  void remove();

 private:
  void read(const std::string& text, bool resume);
  void check_settings(const Settings& earlier) const;

  std::string path_;
  Settings settings_;
  io::OutputFile file_;
  bool had_entries_ = false;
  std::vector<std::string> entries_;
  /// Where the head ends in the file.
  std::size_t head_bytes_ = 0;
  std::string pending_;
};

}  // namespace mlbpgd::cli
