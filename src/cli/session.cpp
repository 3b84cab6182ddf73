#include "cli/session.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <filesystem>

#include "cli/console.hpp"
#include "cli/interrupt.hpp"
#include "cli/plot.hpp"
#include "io/output_file.hpp"

namespace mlbpgd::cli {
namespace {

namespace fs = std::filesystem;

void check_distinct(const std::string& first, const std::string& second) {
  if (first.empty() || second.empty()) return;
  std::error_code ignored;
  const bool is_device = fs::is_other(first, ignored) || fs::is_other(second, ignored);
  if (!is_device &&
      fs::weakly_canonical(fs::absolute(first)) == fs::weakly_canonical(fs::absolute(second))) {
    throw UsageError(first + " is named for two outputs");
  }
}

std::size_t history_room(const Options& options) {
  return static_cast<std::size_t>(std::min(options.iterations.value_or(10000), 100000));
}

}  // namespace

Session::Session(const SolverFlags& flags, const std::vector<std::string>& inputs,
                 const std::string& output)
    : flags_(flags),
      report_{inputs.empty() ? "" : inputs.front(), output, History(history_room(flags.options))} {
  for (const std::string& path : {flags.report, flags.plot}) {
    if (!path.empty()) io::check_writable(path, inputs);
    check_distinct(path, output);
  }
  check_distinct(flags.report, flags.plot);
}

void Session::warn(const std::string& text) {
  std::vector<std::string>& given = report_.warnings;
  if (text.empty() || std::find(given.begin(), given.end(), text) != given.end()) return;
  given.push_back(text);
  print_warning(text);
}

void Session::warn(const std::vector<std::string>& texts) {
  for (const std::string& text : texts) warn(text);
}

void Session::note_levels(const LevelTable& levels) {
  if (levels.workspace_bytes <= report_.levels.workspace_bytes) return;
  report_.levels = levels;
  if (!flags_.verbose) return;
  erase_progress();
  std::fputs(levels.text().data(), stderr);
}

void Session::begin(std::size_t parts) {
  expected_parts_ = parts;
  catch_interrupts();
}

bool Session::interrupted() { return interrupting_signal() != 0; }

void Session::record(int iteration, double objective, double seconds, bool corrected) {
  const bool is_new_tile = iteration <= last_iteration_;
  if (is_new_tile) report_.history.end_part();
  report_.history.add({objective, std::max(seconds - last_seconds_, 0.0), corrected});
  last_iteration_ = iteration;
  last_seconds_ = seconds;
}

void Session::show(int iteration, double objective, std::size_t tile, std::size_t tiles) const {
  if (flags_.quiet) return;
  const std::size_t done = report_.parts.size() * tiles + tile;
  const std::size_t total = expected_parts_ * tiles;
  // Where a tolerance ends the solve, the bar can only slow down as it nears the end.
  const double limit = flags_.options.iterations.value_or(iteration + 20);
  const double fraction = static_cast<double>(done) + iteration / std::max(limit, 1.0);

  std::array<char, 48> part{};
  if (total > 1) std::snprintf(part.data(), part.size(), "%zu/%zu, ", done + 1, total);
  std::array<char, 128> label{};
  if (iteration == 0) {
    std::snprintf(label.data(), label.size(), "%spreparing", part.data());
  } else {
    std::snprintf(label.data(), label.size(), "%siteration %d, objective %.7g", part.data(),
                  iteration, objective);
  }
  show_progress(fraction / static_cast<double>(total), label.data());
}

void Session::add(const Summary& summary) {
  if (!summary) throw InputError(summary.message());
  report_.history.end_part();
  report_.parts.push_back({summary.stop, summary.iterations, summary.objective, summary.work,
                           summary.seconds, summary.smoothing, summary.gap});
  non_finite_ += summary.non_finite;
  negative_ += summary.negative;
  if (non_finite_ > 0) report_.numbers["non_finite"] = static_cast<double>(non_finite_);
  if (negative_ > 0) report_.numbers["negative"] = static_cast<double>(negative_);
  if (summary.offset > 0)
    report_.numbers["offset"] = std::max(report_.numbers["offset"], summary.offset);
  last_iteration_ = 0;
  last_seconds_ = 0;
}

std::string Session::outcome() const {
  const Part all = overall(report_);
  std::string text = format("stop: %s; %d iteration%s in %.3g s", to_string(all.stop),
                            all.iterations, all.iterations == 1 ? "" : "s", all.seconds);
  if (const auto each = report_.lists.find("channel_smoothing"); each != report_.lists.end()) {
    for (const double& weight : each->second) {
      text += format(&weight == each->second.data() ? "; smoothing %.4g" : ",%.4g", weight);
    }
  } else if (all.smoothing) {
    text += format("; smoothing %.4g", *all.smoothing);
  }
  if (all.gap) text += format("; gap %.3g", *all.gap);
  if (const auto share = report_.numbers.find("efficiency"); share != report_.numbers.end())
    text += format("; efficiency %.2f%%", 100 * share->second);
  return text;
}

void Session::note_scale(const std::optional<io::ValueScale>& scale) {
  if (!scale) return;
  report_.numbers["value_step"] = scale->step;
  report_.numbers["value_offset"] = scale->offset;
}

int Session::finish() {
  erase_progress();
  report_.cut_short = interrupted() && report_.parts.size() < expected_parts_;
  const bool cancelled = interrupted() && overall(report_).stop == Stop::cancelled;
  if (cancelled) {
    warn("interrupted; the current result is saved in " + report_.output);
  } else if (!flags_.quiet) {
    print_note("wrote " + report_.output + " (" + outcome() + ")");
  }
  if (!flags_.report.empty()) io::write_text(flags_.report, to_json(report_));
  if (!flags_.plot.empty()) {
    const std::string title = fs::path(report_.input).filename();
    io::write_text(flags_.plot, plot_svg(title, {{"", report_.history.entries()}}));
  }
  return cancelled ? 128 + interrupting_signal() : 0;
}

}  // namespace mlbpgd::cli
