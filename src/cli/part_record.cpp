#include "cli/part_record.hpp"

#include <cmath>
#include <functional>
#include <map>
#include <type_traits>

#include "io/text.hpp"
#include "mlbpgd/tomography.hpp"

namespace mlbpgd::cli {
namespace {

/// Takes a field's key and value, and returns its new value.
using Exchange = std::function<std::optional<double>(const char*, std::optional<double>)>;

/// The keys are part of the record's format.
void exchange_fields(PartRecord& record, const Exchange& exchange) {
  const auto field = [&](const char* key, auto& value) {
    using Value = std::decay_t<decltype(value)>;
    const auto number = static_cast<double>(value);
    const double next =
        exchange(key, number == 0 ? std::nullopt : std::optional(number)).value_or(0);
    if (std::is_floating_point_v<Value> ||
        (next >= 0 && next < (sizeof value < 8 ? 0x1p31 : 0x1p62)))
      value = static_cast<Value>(next);
  };
  Summary& summary = record.summary;
  auto stop = static_cast<int>(summary.stop);
  field("stop", stop);
  summary.stop = stop <= static_cast<int>(Stop::stalled) ? static_cast<Stop>(stop) : Stop::stalled;
  field("iterations", summary.iterations);
  field("corrections", summary.corrections);
  field("objective", summary.objective);
  field("work", summary.work);
  field("seconds", summary.seconds);
  summary.smoothing = exchange("smoothing", summary.smoothing);
  field("non_finite", summary.non_finite);
  field("negative", summary.negative);
  field("offset", summary.offset);

  Noise noise = summary.noise.value_or(Noise{});
  const auto gain =
      exchange("noise_gain", summary.noise ? std::optional(noise.gain) : std::nullopt);
  noise.gain = gain.value_or(0);
  field("noise_offset", noise.offset);
  field("noise_correlation", noise.correlation);
  field("hidden_noise", noise.hidden);
  if (gain) summary.noise = noise;

  Repairs& repairs = summary.repairs;
  field("hot_pixels", repairs.hot_pixels);
  field("saturated_pixels", repairs.saturated_pixels);
  field("blank_pixels", repairs.blank_pixels);
  field("psf_pedestal", repairs.psf_pedestal);
  field("psf_resampled_axes", repairs.psf_resampled_axes);
  field("psf_narrowing", repairs.psf_narrowing);
  field("zingers", repairs.zingers);
  field("dead_detectors", repairs.dead_detectors);
  field("starved_rays", repairs.starved_rays);
  field("stripe_level", repairs.stripe_level);
  field("beam_drift", repairs.beam_drift);
  field("outside_matter", repairs.outside_matter);
  field("signed_image", repairs.signed_image);
  field("jitter", repairs.jitter);
  field("hardening", repairs.hardening);
  field("metal_pixels", repairs.metal_pixels);
  field("linked_slices", summary.linked_slices);
  auto method = static_cast<int>(summary.method.value_or(ScanMethod::iterative));
  field("method", method);
  if (method > 0 && method <= static_cast<int>(ScanMethod::multilevel))
    summary.method = static_cast<ScanMethod>(method);

  field("unlit", record.unlit);
  field("refused", record.refused);
  field("tiles_done", record.tiles_done);
  field("tiles", record.tiles);
}

}  // namespace

std::string to_entry(std::size_t part, const PartRecord& record) {
  std::string entry = io::concat("part ", part);
  PartRecord copy = record;
  exchange_fields(copy, [&](const char* key, std::optional<double> value) {
    if (value && std::isfinite(*value)) entry += io::concat(' ', key, '=', *value);
    return value;
  });
  return entry;
}

std::optional<PartRecord> from_entry(std::size_t part, const std::string& entry) {
  const std::vector<std::string_view> words = io::split(entry, ' ');
  if (words.size() < 2 || words[0] != "part" || io::parse_count(words[1]) != part) return {};
  std::map<std::string_view, double> fields;
  for (std::size_t i = 2; i < words.size(); ++i) {
    const std::vector<std::string_view> pair = io::split(words[i], '=');
    const std::optional<double> value = io::parse_number(pair.back());
    if (pair.size() != 2 || !value) return {};
    fields[pair[0]] = *value;
  }
  PartRecord record;
  exchange_fields(record, [&](const char* key, std::optional<double> /*value*/) {
    const auto found = fields.find(key);
    return found == fields.end() ? std::nullopt : std::optional(found->second);
  });
  return record;
}

}  // namespace mlbpgd::cli
