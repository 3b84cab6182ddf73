// mlbpgd-design, to which `mlbpgd design` hands over.
#include "mlbpgd/design.hpp"
#include "io/output_file.hpp"
#include "io/unfinished.hpp"

#include <unistd.h>

#include <cmath>
#include <memory>

#include "cli/candidate_table.hpp"
#include "cli/console.hpp"
#include "cli/session.hpp"
#include "cli/values.hpp"
#include "io/table/table.hpp"
#include "io/text.hpp"

namespace mlbpgd::cli {
namespace {

constexpr int most_runs = 1000000;

struct DesignFlags {
  std::string input;
  std::string output;
  /// The image's side and the number of views.
  std::vector<int> scan;
  int select = 0;
  std::string weights;
  int runs = 0;
  std::string kept;
  Regression model = Regression::none;
  SolverFlags solver;
};

void check_usage(const DesignFlags& flags) {
  if (flags.select > 0 && flags.scan.empty()) throw UsageError("--select needs --scan");
  if (!flags.weights.empty() && flags.select == 0) throw UsageError("--weights needs --select");
  if (!flags.kept.empty() && flags.runs == 0) throw UsageError("--keep needs --runs");
  if (flags.scan.empty()) return;
  if (flags.runs > 0 || flags.model != Regression::none)
    throw UsageError("--runs and --model need a table; for a scan, --select chooses angles");
  const int views = flags.scan[1];
  if (views > most_views) {
    throw UsageError(format("--scan: %d views; the most is %d", views, most_views));
  }
  if (flags.select > views) {
    throw UsageError(format("--select: cannot choose %d of %d views", flags.select, views));
  }
}

/// The system may promise more memory than it has, and end the process later.
void check_memory(const Design& problem, const Options& options) {
  const double installed =
      static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  const auto needed = static_cast<double>(workspace_bytes(problem, options));
  if (installed <= 0 || needed <= installed) return;
  const std::size_t parameters =
      problem.scan ? problem.image_shape.size() : problem.table.shape()[1];
  throw InputError(
      format("a design with %zu %s needs %.1f GB of memory (%.0f bytes); this machine has %.1f GB",
             parameters, problem.model == Regression::none ? "parameters" : "such factors",
             needed / 1e9, needed, installed / 1e9));
}

io::Table read(const std::string& path, io::TableKind kind, Session& session) {
  io::Table table = io::read_table(path, kind);
  session.warn(table.warnings);
  return table;
}

View<const double> view_of(const io::Table& table, std::size_t rank) {
  const bool list = rank == 1 && table.columns == 1;
  return {table.values.data(), list ? Shape{table.rows} : Shape{table.rows, table.columns}};
}

/// One weight or number of runs for each row of the result, or for a scan one for each ray.
io::Table solve(const Design& problem, const DesignFlags& flags, Session& session) {
  const std::string& start_file = flags.solver.start_file;
  io::Table start;
  if (!start_file.empty()) {
    start = read(start_file, problem.scan ? io::TableKind::matrix : io::TableKind::list, session);
  }
  check_memory(problem, flags.solver.options);
  Solver<double> solver = session.accept(plan(problem, flags.solver.options));
  const Shape shape = solver.levels().rows[0].shape;
  io::Table weights{shape[0], shape.size() / shape[0], std::vector<double>(shape.size()), {}, {}};
  const View<double> result(weights.values.data(), shape);
  session.begin();
  const Summary summary = start_file.empty()
                              ? solver.solve(result, session)
                              : solver.solve_from(view_of(start, shape.rank()), result, session);
  session.add(summary);
  if (summary.efficiency) session.report().numbers["efficiency"] = *summary.efficiency;
  if (summary.stop == Stop::time && summary.iterations == 0 && problem.runs == 0)
    session.warn(
        "the time limit passed before the first iteration, so the weights are still those of the "
        "start");
  return weights;
}

void write(const std::string& path, const io::Table& table, Session& session) {
  const bool unfinished = session.was_cancelled();
  const std::string place = unfinished ? io::place_for_unfinished(path) : path;
  io::write_table(place, table, unfinished);
  if (!unfinished) session.remove_if_stale(io::unfinished_name(path));
  if (unfinished && path == session.report().output) session.note_unfinished(place, false);
}

void design_table(const DesignFlags& flags, Session& session) {
  const CandidateTable candidates(flags.input, flags.kept, flags.model, session);
  if (flags.runs > 0 && candidates.has_categories() && io::extension_of(flags.output) == ".npy")
    throw InputError(flags.output + ": NPY cannot hold categories; use .csv, .tsv or .txt");
  if (flags.model != Regression::none && !flags.solver.quiet)
    print_note("factors: " + candidates.factor_names());
  const io::Table solution =
      solve(candidates.problem(static_cast<std::size_t>(flags.runs)), flags, session);
  write(flags.output, flags.runs > 0 ? candidates.runs(solution.values) : solution, session);
}

void design_scan(const DesignFlags& flags, Session& session) {
  const auto size = static_cast<std::size_t>(flags.scan[0]);
  const auto views = static_cast<std::size_t>(flags.scan[1]);
  const auto angle = [&](std::size_t view, double half_turn) {
    return half_turn * static_cast<double>(view) / static_cast<double>(views);
  };
  std::vector<double> radians(views);
  for (std::size_t view = 0; view < views; ++view) radians[view] = angle(view, M_PI);
  const io::Table weights =
      solve(Design({size, size}, Scan({radians.data(), {views}}, size)), flags, session);
  if (flags.select == 0) return write(flags.output, weights, session);

  std::vector<std::size_t> chosen(static_cast<std::size_t>(flags.select));
  const Status status = heaviest_views(view_of(weights, 2), {chosen.data(), {chosen.size()}});
  if (!status) throw InputError(status.message());
  io::Table degrees{chosen.size(), 1, {}, {}, {}};
  for (const std::size_t view : chosen) degrees.values.push_back(angle(view, 180));
  session.report().lists["angles"] = degrees.values;
  write(flags.output, degrees, session);
  if (!flags.weights.empty()) write(flags.weights, weights, session);
}

int design(const DesignFlags& flags) {
  check_usage(flags);
  const io::Inputs inputs(
      {{io::main_role, flags.input}, {"--keep", flags.kept}, {"--start", flags.solver.start_file}});
  io::check_table_output(flags.output, inputs);
  if (!flags.weights.empty()) {
    io::check_table_output(flags.weights, inputs);
    for (const std::string& other : {flags.output, flags.solver.report, flags.solver.plot}) {
      if (other.empty() || io::resolved_path(other) != io::resolved_path(flags.weights)) continue;
      throw UsageError(other + " is named for two outputs");
    }
  }
  Session session(flags.solver, inputs, flags.output);
  (flags.scan.empty() ? design_table : design_scan)(flags, session);
  return session.finish();
}

Command design_command() {
  const auto flags = std::make_shared<DesignFlags>();
  const auto parse_runs = [](const std::string& text) { return parse_integer(text, 1, most_runs); };
  Command command;
  command.name = "design";
  command.summary = "Find D-optimal runs or weights for candidates, or a scan's angles";
  command.examples =
      "--tolerance is the Kiefer-Wolfowitz gap: by default 1e-6, or 1e-3 for a scan.\n"
      "The arithmetic is always double. Examples:\n"
      "  mlbpgd design factors.csv --model quadratic --runs 14 -o runs.csv\n"
      "  mlbpgd design factors.csv --model quadratic --runs 20 --keep runs.csv -o more.csv\n"
      "  mlbpgd design candidates.csv -o weights.csv\n"
      "  mlbpgd design --scan 31,120 -o weights.npy\n"
      "  mlbpgd design --scan 31,120 --select 15 -o angles.txt";
  command.groups = {
      {"Design",
       {
           {"CANDIDATES", "FILE", "A text or NPY table with one candidate a row",
            store(flags->input)},
           {"-o,--output", "FILE", "The weights or the runs, as .csv, .tsv, .txt or .npy",
            store(flags->output), true},
           {"--model", "linear|interactions|quadratic",
            "The columns are factors of this model; text is categories",
            store(flags->model, choice<Regression>({{"linear", Regression::linear},
                                                    {"interactions", Regression::interactions},
                                                    {"quadratic", Regression::quadratic}}))},
           {"--runs", "N", "Choose so many runs, the kept ones included, instead of weights",
            store(flags->runs, parse_runs)},
           {"--keep", "FILE", "Runs already made, under the candidates' column names",
            store(flags->kept)},
           {"--scan", "SIZE,VIEWS", "Or the rays of a SIZE x SIZE image over 180 degrees",
            store(flags->scan, list_of(parse_count, 2, 2))},
           {"--select", "K", "Make the output the K heaviest angles, in degrees",
            store(flags->select, parse_count)},
           {"--weights", "FILE", "With --select, keep the weights too", store(flags->weights)},
       }},
      solver_flags(flags->solver)};
  command.alternatives = {{"CANDIDATES", "--scan"}};
  command.run = [flags] { return design(*flags); };
  return command;
}

}  // namespace
}  // namespace mlbpgd::cli

int main(int argc, char** argv) {
  return mlbpgd::cli::run_program({mlbpgd::cli::design_command()}, argc, argv);
}
