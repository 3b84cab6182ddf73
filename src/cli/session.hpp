// What surrounds the solves of every command: progress, warnings, Ctrl-C, report and plot.
#pragma once

#include <chrono>
#include <cstddef>
#include <mutex>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cli/command.hpp"
#include "cli/report.hpp"
#include "cli/solver_flags.hpp"
#include "cli/values.hpp"
#include "io/inputs.hpp"
#include "job/notes.hpp"
#include "mlbpgd/mlbpgd.h"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"

namespace mlbpgd::cli {

///   Session session(flags, inputs, output);
///   auto solver = session.accept(plan(problem, flags.options));
///   session.begin(parts);
///   for (each part, until session.interrupted()) session.add(solver.solve(data, image, session));
///   write the output;
///   return session.finish();
///
/// Solves that run side by side may call follow(); all else is for one thread at a time.
class Session {
 public:
  /// Checks that the report and the pictures can be written, and harm neither `output` nor
  /// `inputs`, which must outlive this. The command checks `output` itself, as its format needs.
  Session(const SolverFlags& flags, const io::Inputs& inputs, const std::string& output);

  const SolverFlags& flags() const { return flags_; }
  const io::Inputs& inputs() const { return inputs_; }
  /// Of --time-limit, which counts from this object's making.
  double seconds_left() const;

  /// Prints the warning and keeps it for the report, unless it is empty or was given before.
  void warn(const std::string& text);
  void warn(const std::vector<std::string>& texts);
  /// Gives the warnings, and puts the figures in the report.
  void tell(const job::Notes& notes);

  /// Throws the plan's refusal, or passes on its warning and notes its levels.
  template <class T>
  Solver<T> accept(Result<Solver<T>> planned) {
    if (!planned) throw InputError(planned.message());
    warn(split(planned->warning(), '\n'));
    note_levels(planned->levels());
    return std::move(*planned);
  }

  void note_levels(const LevelTable& levels);

  /// Announces the number of solves. From here on, Ctrl-C cancels the solve and not the process.
  void begin(std::size_t parts = 1);
  bool has_begun() const { return has_begun_; }

  /// The iterations of a solve that runs beside others, until its turn comes to be added.
  struct Step {
    int iteration;
    double objective;
    double seconds;
    bool corrected;
  };
  using Trace = std::vector<Step>;

  /// The solver's callback, for one solve at a time.
  template <class T>
  bool operator()(const Progress<T>& progress) {
    return follow(progress, nullptr);
  }

  template <class T>
  bool follow(const Progress<T>& progress, Trace* trace) {
    const Step step{progress.iteration, progress.objective, progress.seconds, progress.corrected};
    if (step.iteration > 0) trace == nullptr ? record(step) : trace->push_back(step);
    show(step, progress.tile, progress.tiles);
    return !interrupted();
  }

  /// Ends a solve; throws its refusal.
  void add(const Summary& summary, const Trace& trace = {});

  static bool interrupted();

  /// Those that were added, for job::findings().
  const std::vector<mlbpgd_summary>& solves() const { return solves_; }

  /// For a command's own keys, `numbers` and `lists`.
  Report& report() { return report_; }

  /// Takes what writing the output returned.
  void note_scale(const std::optional<io::ValueScale>& scale);

  /// Whether a signal has ended one of the solves.
  bool was_cancelled() const;
  /// The output was saved as unfinished, at this path.
  void note_unfinished(const std::string& path, bool resumable);

  /// Once the output is finished: removes a file that is marked as unfinished, unless it is an
  /// input.
  void remove_if_stale(const std::string& path) const;

  /// Call once the output is written. Writes the report and the plot, and returns the exit code.
  int finish();

 private:
  void record(const Step& step);
  void show(const Step& step, std::size_t tile, std::size_t tiles);
  std::string outcome() const;

  const SolverFlags& flags_;
  const io::Inputs& inputs_;
  std::chrono::steady_clock::time_point began_ = std::chrono::steady_clock::now();
  /// Between the progress bar and whatever else prints, or counts parts.
  std::mutex mutex_;
  Report report_;
  std::vector<mlbpgd_summary> solves_;
  bool has_begun_ = false;
  bool resumable_ = false;
  std::size_t expected_parts_ = 1;
  // Of the current solve.
  int last_iteration_ = 0;
  double last_seconds_ = 0;
};

}  // namespace mlbpgd::cli
