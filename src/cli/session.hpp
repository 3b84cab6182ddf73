// What surrounds the solves of every command: progress, warnings, Ctrl-C, report and plot.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cli/command.hpp"
#include "cli/report.hpp"
#include "cli/solver_flags.hpp"
#include "cli/values.hpp"
#include "mlbpgd/solver.hpp"
#include "mlbpgd/status.hpp"

namespace mlbpgd::cli {

///   Session session(flags, {input, ...}, output);
///   auto solver = session.accept(plan(problem, flags.options));
///   session.begin(parts);
///   for (each part, until session.interrupted()) session.add(solver.solve(data, image, session));
///   write the output;
///   return session.finish();
class Session {
 public:
  /// Checks that the report and the plot can be written, and harm neither `output` nor `inputs`,
  /// of which the first is the main one. The command checks `output` itself, as its format needs.
  Session(const SolverFlags& flags, const std::vector<std::string>& inputs,
          const std::string& output);

  /// Prints the warning and keeps it for the report, unless it is empty or was given before.
  void warn(const std::string& text);
  void warn(const std::vector<std::string>& texts);

  /// Throws the plan's refusal, or passes on its warning and notes its levels.
  template <class T>
  Solver<T> accept(Result<Solver<T>> planned) {
    if (!planned) throw InputError(planned.message());
    warn(split(planned->warning(), '\n'));
    note_levels(planned->levels());
    return std::move(*planned);
  }

  /// Announces the number of solves. From here on, Ctrl-C cancels the solve and not the process.
  void begin(std::size_t parts = 1);

  /// The solver's callback.
  template <class T>
  bool operator()(const Progress<T>& progress) {
    if (progress.iteration > 0) {
      record(progress.iteration, progress.objective, progress.seconds, progress.corrected);
    }
    show(progress.iteration, progress.objective, progress.tile, progress.tiles);
    return !interrupted();
  }

  /// Moves the progress bar, and records nothing.
  void show(int iteration, double objective, std::size_t tile, std::size_t tiles) const;

  /// Ends a solve; throws its refusal.
  void add(const Summary& summary);

  static bool interrupted();

  /// Summary::non_finite and Summary::negative of all solves, for the command to word its warnings.
  std::size_t non_finite() const { return non_finite_; }
  std::size_t negative() const { return negative_; }

  /// For a command's own keys, `numbers` and `lists`.
  Report& report() { return report_; }

  /// Takes what writing the output returned.
  void note_scale(const std::optional<io::ValueScale>& scale);

  /// Call once the output is written. Writes the report and the plot, and returns the exit code.
  int finish();

 private:
  void note_levels(const LevelTable& levels);
  void record(int iteration, double objective, double seconds, bool corrected);
  std::string outcome() const;

  const SolverFlags& flags_;
  Report report_;
  std::size_t expected_parts_ = 1;
  std::size_t non_finite_ = 0;
  std::size_t negative_ = 0;
  // Of the current solve.
  int last_iteration_ = 0;
  double last_seconds_ = 0;
};

}  // namespace mlbpgd::cli
