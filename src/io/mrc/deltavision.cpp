#include "io/mrc/deltavision.hpp"

#include <algorithm>

#include "io/refusal.hpp"

namespace mlbpgd::io {

void arrange_deltavision(const DeltaVisionFields& fields, Header& header) {
  // Slowest axis first. Priism spells them from the fastest: ZTW, WZT and ZWT.
  constexpr std::array<std::string_view, 3> orders{"CTZ", "TZC", "TCZ"};
  // Some writers leave a count of one at 0.
  const auto times = static_cast<std::size_t>(std::max<int>(fields.times, 1));
  const auto channels = static_cast<std::size_t>(std::max<int>(fields.channels, 1));
  const std::size_t sections = header.shape[0];
  if (fields.times < 0 || fields.channels < 0 || sections % (times * channels) != 0) {
    refuse("has a damaged DeltaVision header, or its acquisition was stopped: ", sections,
           " sections make no stacks of ", fields.channels, " channels at ", fields.times,
           " time points");
  }
  const auto order = static_cast<std::size_t>(times * channels > 1 ? fields.order : 0);
  if (order >= orders.size())
    refuse("has a damaged DeltaVision header: its order of sections is ", fields.order);

  header.shape.erase(header.shape.begin());
  std::string& axes = header.metadata.axes = "YX";
  for (auto axis = orders[order].rbegin(); axis != orders[order].rend(); ++axis) {
    const std::size_t extent = *axis == 'T'   ? times
                               : *axis == 'C' ? channels
                                              : sections / (times * channels);
    if (extent == 1) continue;
    header.shape.insert(header.shape.begin(), extent);
    axes.insert(0, 1, *axis);
  }
  for (std::size_t i = 0; i < std::min(channels, fields.wavelengths.size()); ++i) {
    const double emission = fields.wavelengths[i];
    header.metadata.optics.channels.push_back(
        {emission > 0 ? std::optional(emission) : std::nullopt});
  }
}

bool is_optical(const DeltaVisionFields& fields) {
  constexpr std::int16_t electron_tilt_series = 5;
  return fields.image_type != electron_tilt_series;
}

}  // namespace mlbpgd::io
