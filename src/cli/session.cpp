#include "cli/session.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <filesystem>

#include "capi/convert.hpp"
#include "cli/console.hpp"
#include "cli/interrupt.hpp"
#include "cli/plot.hpp"
#include "io/output_file.hpp"
#include "io/unfinished.hpp"

namespace mlbpgd::cli {
namespace {

namespace fs = std::filesystem;

void check_distinct(const std::string& first, const std::string& second) {
  if (first.empty() || second.empty()) return;
  std::error_code ignored;
  const bool is_device = fs::is_other(first, ignored) || fs::is_other(second, ignored);
  if (!is_device && io::resolved_path(first) == io::resolved_path(second)) {
    throw UsageError(first + " is named for two outputs");
  }
}

std::size_t history_room(const Options& options) {
  return static_cast<std::size_t>(std::min(options.iterations.value_or(10000), 100000));
}

}  // namespace

Session::Session(const SolverFlags& flags, const io::Inputs& inputs, const std::string& output)
    : flags_(flags),
      inputs_(inputs),
      report_{inputs.main_path(), output, History(history_room(flags.options))} {
  const std::array paths{output, flags.report, flags.plot, flags.preview};
  for (std::size_t i = 1; i < paths.size(); ++i) {
    if (!paths[i].empty()) io::check_writable(paths[i], inputs);
    for (std::size_t other = 0; other < i; ++other) check_distinct(paths[i], paths[other]);
  }
  if (!flags.preview.empty()) io::check_output(flags.preview, inputs);
}

double Session::seconds_left() const {
  const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - began_;
  return std::max(flags_.options.time_limit - spent.count(), 0.0);
}

void Session::warn(const std::string& text) {
  std::vector<std::string>& given = report_.warnings;
  if (text.empty() || std::find(given.begin(), given.end(), text) != given.end()) return;
  given.push_back(text);
  const std::lock_guard<std::mutex> lock(mutex_);
  const bool needs_name = flags_.on_report && text.find(report_.input) == std::string::npos;
  print_warning(needs_name ? report_.input + ": " + text : text);
}

void Session::warn(const std::vector<std::string>& texts) {
  for (const std::string& text : texts) warn(text);
}

void Session::tell(const job::Notes& notes) {
  for (const auto& [key, number] : notes.numbers) report_.numbers[key] = number;
  for (const auto& [key, list] : notes.lists) report_.lists[key] = list;
  warn(notes.warnings);
}

void Session::note_levels(const LevelTable& levels) {
  if (levels.workspace_bytes <= report_.levels.workspace_bytes) return;
  report_.levels = levels;
  if (!flags_.verbose) return;
  const std::lock_guard<std::mutex> lock(mutex_);
  erase_progress();
  std::fputs(levels.text().data(), stderr);
}

void Session::begin(std::size_t parts) {
  expected_parts_ = parts;
  has_begun_ = true;
  defer_interrupts(true);
}

bool Session::interrupted() { return interrupting_signal() != 0; }

void Session::record(const Step& step) {
  const bool is_new_tile = step.iteration <= last_iteration_;
  if (is_new_tile) report_.history.end_part();
  report_.history.add(
      {step.objective, std::max(step.seconds - last_seconds_, 0.0), step.corrected});
  last_iteration_ = step.iteration;
  last_seconds_ = step.seconds;
}

void Session::show(const Step& step, std::size_t tile, std::size_t tiles) {
  const std::unique_lock<std::mutex> lock(mutex_, std::try_to_lock);
  if (flags_.quiet || !lock) return;
  const int iteration = step.iteration;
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
                  iteration, step.objective);
  }
  show_progress(fraction / static_cast<double>(total), label.data());
}

void Session::add(const Summary& summary, const Trace& trace) {
  if (!summary) throw InputError(summary.message());
  const std::lock_guard<std::mutex> lock(mutex_);
  for (const Step& step : trace) record(step);
  report_.history.end_part();
  report_.parts.push_back({summary.stop, summary.iterations, summary.objective, summary.work,
                           summary.seconds, summary.smoothing, summary.gap});
  solves_.push_back(capi::to_c(summary));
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

bool Session::was_cancelled() const { return overall(report_).stop == Stop::cancelled; }

void Session::note_unfinished(const std::string& path, bool resumable) {
  report_.cut_short = true;
  report_.words["unfinished"] = path;
  resumable_ = resumable;
}

void Session::remove_if_stale(const std::string& path) const {
  if (std::error_code ignored; io::is_marked_unfinished(path) && inputs_.file_at(path).empty())
    fs::remove(path, ignored);
}

int Session::finish() {
  erase_progress();
  const bool cancelled = report_.cut_short;
  if (cancelled) {
    const std::string& path = report_.words["unfinished"];
    warn("interrupted; the current result is saved in " + path + ", and marked as unfinished" +
         (path == report_.output ? "" : "; " + report_.output + " is as it was") +
         (resumable_ ? "; add --resume to carry on" : ""));
  } else if (!flags_.quiet) {
    print_note("wrote " + report_.output + " (" + outcome() + ")");
  }
  if (flags_.on_report) flags_.on_report(report_);
  if (!flags_.report.empty()) io::write_text(flags_.report, to_json(report_));
  if (!flags_.plot.empty()) {
    const std::string title = fs::path(report_.input).filename();
    io::write_text(flags_.plot, plot_svg(title, {{"", report_.history.entries()}}));
  }
  return cancelled ? 128 + interrupting_signal() : 0;
}

}  // namespace mlbpgd::cli
