// The flags that every solving command shares.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "cli/command.hpp"
#include "io/image_file.hpp"
#include "mlbpgd/options.hpp"

namespace mlbpgd::cli {

struct Report;

struct SolverFlags {
  /// The preset with every other flag applied, --start VALUE among them.
  Options options;
  /// --start FILE: the command reads it, and calls Solver::solve_from().
  std::string start_file;
  bool use_double = false;
  io::OutputType output_type = io::OutputType::computed;
  std::string report;
  std::string plot;
  std::string preview;
  bool quiet = false;
  bool verbose = false;
  bool resume = false;
  /// The flags that shape the result, as they were typed; empty unless the command can resume.
  std::map<std::string, std::string> given;
  /// In a batch: takes each file's report.
  std::function<void(const Report&)> on_report;
};

/// --preset replaces all of `options`, so a flag that changes them must come after it: append such
/// flags to this group.
FlagGroup solver_flags(SolverFlags& flags);

/// --output-type, --smoothing, --sharpness and --repair, for the imaging commands to append.
Flag output_type_flag(SolverFlags& flags);
Flag smoothing_flag(SolverFlags& flags);
Flag sharpness_flag(SolverFlags& flags);
Flag repair_flag(SolverFlags& flags, const std::string& help);

/// Appends --preview and --resume to the command's last group, and has it fill in `given`.
void add_job_flags(Command& command, SolverFlags& flags);

/// Returns run(float{}) or run(double{}).
template <class Run>
int with_precision(const SolverFlags& flags, Run run) {
  if (!flags.use_double) return run(float{});
#ifdef MLBPGD_FLOAT_ONLY
  throw InputError("this build has no double precision; configure it with -Ddouble=true");
#else
  return run(double{});
#endif
}

}  // namespace mlbpgd::cli
