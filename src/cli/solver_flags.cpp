#include "cli/solver_flags.hpp"

#include <cmath>

#include "cli/values.hpp"
#include "io/text.hpp"

namespace mlbpgd::cli {

FlagGroup solver_flags(SolverFlags& flags) {
  Options& options = flags.options;
  const auto parse_levels = [](const std::string& text) {
    return parse_integer(text, 1, max_levels);
  };
  const auto set_start = [&flags](const std::string& text) {
    const ValueOrFile start = parse_value_or_file(text);
    flags.options.start = start.value;
    flags.start_file = start.file;
  };
  return {
      "Solver",
      {
          {"--preset", "fast|paper", "fast (default), or the paper's constant steps",
           store(options, choice<Options>({{"fast", {}}, {"paper", Options::paper()}}))},
          {"--levels", "N", "Grids, the finest included; 1 is single-level",
           store(options.levels, parse_levels)},
          {"--iterations", "N", "The most fine-level cycles to run",
           store(options.iterations, parse_index)},
          {"--tolerance", "T", "When to stop; 0 runs every iteration",
           store(options.tolerance, parse_non_negative)},
          {"--time-limit", "SECONDS", "Stop after this long, and keep the result",
           store(options.time_limit, parse_positive)},
          {"--step-scale", "S", "Multiplies the step 1/L",
           store(options.step_scale, parse_positive)},
          {"--start", "VALUE|FILE", "Start from a constant or an earlier result", set_start},
          {"--precision", "float|double", "Of the arithmetic and the output",
           store(flags.use_double, choice<bool>({{"float", false}, {"double", true}}))},
          {"--threads", "N", "Default: as many as help; the result is the same",
           store(options.threads, parse_index)},
          {"--report", "FILE.json", "Write the objective's history and a summary",
           store(flags.report)},
          {"--plot", "FILE.svg", "Draw the objective against time", store(flags.plot)},
          {"-q,--quiet", "", "Print only warnings and errors", turn_on(flags.quiet)},
          {"-v,--verbose", "", "Print the table of levels and their bytes", turn_on(flags.verbose)},
      }};
}

Flag output_type_flag(SolverFlags& flags) {
  return {"--output-type", "float|uint16",
          "In place of the precision; uint16 spans the values' range, and records its scale",
          store(flags.output_type, choice<io::OutputType>({{"float", io::OutputType::float32},
                                                           {"uint16", io::OutputType::uint16}}))};
}

Flag smoothing_flag(SolverFlags& flags) {
  return {"--smoothing", "auto|WEIGHT", "The penalty's weight: auto (default); 0 for none",
          store(flags.options.smoothing, auto_or(parse_non_negative))};
}

Flag repair_flag(SolverFlags& flags, const std::string& help) {
  return {"--repair", "auto|none", help,
          store(flags.options.repair,
                choice<Repair>({{"auto", Repair::automatic}, {"none", Repair::none}}))};
}

void add_job_flags(Command& command, SolverFlags& flags) {
  const auto parse_png = [](const std::string& text) {
    if (io::extension_of(text) != ".png") throw UsageError("expected a .png, not '" + text + "'");
    return text;
  };
  std::vector<Flag>& group = command.groups.back().flags;
  group.push_back({"--preview", "FILE.png", "Draw the input, the result and the residual",
                   store(flags.preview, parse_png)});
  group.push_back({"--resume", "", "Carry on where this command was interrupted, if it was",
                   turn_on(flags.resume)});
  command.on_flag = [&flags](const std::string& name, const std::string& text) {
    const bool leaves_result_alone =
        io::is_among(name, {"--output", "--threads", "--report", "--plot", "--preview",
                            "--save-psf", "--quiet", "--verbose", "--resume"});
    if (name[0] == '-' && !leaves_result_alone) flags.given[name] = text;
  };
}

Flag sharpness_flag(SolverFlags& flags) {
  const auto parse = [](const std::string& text) {
    const double sharpness = parse_number(text);
    if (std::abs(sharpness) > 10) throw UsageError("expected -10 to 10, not '" + text + "'");
    return sharpness;
  };
  return {"--sharpness", "STEPS", "Shifts the automatic weight: 1 is sharper, -1 smoother",
          store(flags.options.sharpness, parse)};
}

}  // namespace mlbpgd::cli
