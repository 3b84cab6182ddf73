#include "cli/report.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "mlbpgd/mlbpgd.h"

namespace mlbpgd::cli {
namespace {

using Json = nlohmann::ordered_json;

int unfinishedness(Stop stop) {
  switch (stop) {
    case Stop::converged: return 0;
    case Stop::stalled: return 1;
    case Stop::iterations: return 2;
    case Stop::time: return 3;
    case Stop::cancelled: break;
  }
  return 4;
}

void describe(const Part& part, Json& json) {
  json["stop"] = to_string(part.stop);
  json["iterations"] = part.iterations;
  json["final_objective"] = part.objective;
  json["work"] = part.work;
  json["seconds"] = part.seconds;
  if (part.smoothing) json["smoothing"] = *part.smoothing;
  if (part.gap) json["gap"] = *part.gap;
}

void describe(const LevelTable& table, Json& json) {
  json["workspace_bytes"] = table.workspace_bytes;
  for (std::size_t level = 0; level < table.count; ++level) {
    const LevelTable::Row& row = table.rows[level];
    Json& entry = json["levels"][level];
    for (std::size_t axis = 0; axis < row.shape.rank(); ++axis) {
      entry["shape"].push_back(row.shape[axis]);
    }
    entry["bytes"] = row.bytes;
  }
}

void describe(const History& history, Json& json) {
  std::vector<double> objective;
  std::vector<double> elapsed;
  std::vector<std::size_t> corrections;
  for (const History::Entry& entry : history.entries()) {
    objective.push_back(entry.objective);
    elapsed.push_back((elapsed.empty() ? 0 : elapsed.back()) + entry.seconds);
    if (entry.corrected) corrections.push_back(objective.size());
  }
  json["objective"] = objective;
  json["elapsed"] = elapsed;
  json["corrections"] = corrections;
}

/// File names need not be UTF-8. Numbers that are not finite become null.
std::string text_of(const Json& json) {
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace

Part overall(const Report& report) {
  Part all{Stop::converged, static_cast<int>(report.history.entries().size()), 0, 0, 0, {}, {}};
  if (report.cut_short) all.stop = Stop::cancelled;
  std::vector<double> weights;
  for (const Part& part : report.parts) {
    if (unfinishedness(part.stop) > unfinishedness(all.stop)) all.stop = part.stop;
    all.objective += part.objective;
    all.work += part.work / static_cast<double>(report.parts.size());
    all.seconds += part.seconds;
    all.gap = std::max(all.gap, part.gap);
    if (part.smoothing) weights.push_back(*part.smoothing);
  }
  if (!weights.empty()) all.smoothing = median(weights);
  return all;
}

std::string to_json(const Report& report) {
  Json json;
  json["version"] = mlbpgd_version();
  json["input"] = report.input;
  json["output"] = report.output;
  describe(overall(report), json);
  for (const auto& [key, number] : report.numbers) json[key] = number;
  for (const auto& [key, list] : report.lists) json[key] = list;
  for (const auto& [key, word] : report.words) json[key] = word;
  json["warnings"] = report.warnings;
  describe(report.levels, json);
  describe(report.history, json);
  if (report.parts.size() > 1) {
    for (std::size_t i = 0; i < report.parts.size(); ++i) {
      describe(report.parts[i], json["parts"][i]);
    }
  }
  return text_of(json);
}

std::string to_json(const std::vector<FileOutcome>& files) {
  Json json;
  json["version"] = mlbpgd_version();
  for (const FileOutcome& file : files) {
    Json entry = file.report.empty() ? Json::object() : Json::parse(file.report);
    entry["input"] = file.input;
    entry["output"] = file.output;
    entry["status"] = file.status;
    if (!file.error.empty()) entry["error"] = file.error;
    json["files"].push_back(entry);
  }
  return text_of(json);
}

}  // namespace mlbpgd::cli
