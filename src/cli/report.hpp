// What a run did, and the JSON that --report writes.
#pragma once

#include <cstddef>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "cli/history.hpp"
#include "job/notes.hpp"
#include "mlbpgd/summary.hpp"

namespace mlbpgd::cli {

/// One solve: a channel, a time point or a slice.
struct Part {
  Stop stop;
  int iterations;
  double objective;
  double work;
  double seconds;
  std::optional<double> smoothing;
  std::optional<double> gap;
};

struct Report {
  std::string input;
  std::string output;
  History history;
  std::vector<Part> parts{};
  /// Whether the job was interrupted.
  bool cut_short = false;
  LevelTable levels{};
  /// A command's own keys, such as "center".
  std::map<std::string, double> numbers{};
  std::map<std::string, std::vector<double>> lists{};
  std::map<std::string, std::string> words{};
  std::vector<std::string> warnings{};
};

using job::median;

/// The parts as one: the least finished stop, the summed objective and seconds, the mean work, the
/// median smoothing and the largest gap.
Part overall(const Report& report);

std::string to_json(const Report& report);

/// What became of one file of a batch.
struct FileOutcome {
  std::string input;
  std::string output;
  /// "done", "skipped", "failed", "unfinished" or "not begun".
  std::string status;
  std::string error{};
  /// From to_json(), if the file was solved.
  std::string report{};
};

std::string to_json(const std::vector<FileOutcome>& files);

}  // namespace mlbpgd::cli
