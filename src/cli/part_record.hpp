// What a resume record keeps of a frame, slice or tile, so that the report covers the whole job.
#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "mlbpgd/summary.hpp"

namespace mlbpgd::cli {

struct PartRecord {
  Summary summary;
  /// The rays that the flat and dark fields masked.
  std::size_t unlit = 0;
  /// A frame that could not be solved, and is saved as it was measured.
  bool refused = false;
  /// If not 0, only so many of the frame's `tiles` are done, and the summary is of those.
  std::size_t tiles_done = 0;
  std::size_t tiles = 0;
};

/// "part 7 iterations=12 ...", without the fields that are 0.
std::string to_entry(std::size_t part, const PartRecord& record);

/// Nothing for a line that is damaged, or about another part.
std::optional<PartRecord> from_entry(std::size_t part, const std::string& entry);

}  // namespace mlbpgd::cli
