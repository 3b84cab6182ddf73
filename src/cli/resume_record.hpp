// The file that tells --resume how a job was set up, and how far it came.
#pragma once

#include <string>
#include <vector>

#include "cli/job_notes.hpp"
#include "io/output_file.hpp"

namespace mlbpgd::cli {

/// Beside the file that `output` leads to, so that every link to it finds the same record.
std::string record_name_for(const std::string& output);

/// Lines of text that are only ever appended, so that a kill can spoil no more than the last.
class ResumeRecord {
 public:
  /// Holds the file against other processes. Under --resume, reads what it holds, and refuses a
  /// record of another job or of a later version. Refuses a file that is no record.
  ResumeRecord(std::string path, const SolverFlags& flags, const io::Inputs& inputs);

  /// Whether an earlier run had left entries, also without --resume.
  bool had_entries() const { return had_entries_; }
  const std::vector<JobNotes::Entry>& entries() const { return entries_; }

  /// Call before add(). Drops all but the first `count` of entries().
  void keep(std::size_t count);
  void add(const std::string& entry) { pending_ += entry + '\n'; }
  void flush();
  void remove();

 private:
  JobNotes read() const;

  std::string path_;
  Settings settings_;
  io::OutputFile file_;
  bool had_entries_ = false;
  std::vector<JobNotes::Entry> entries_;
  std::string pending_;
};

}  // namespace mlbpgd::cli
