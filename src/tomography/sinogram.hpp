// A measured sinogram made ready for the loss. NaN marks a ray that is not to be used.
#pragma once

#include <cstddef>
#include <cstdint>

#include "mlbpgd/loss.hpp"
#include "mlbpgd/view.hpp"
#include "operators/projection/projector.hpp"

namespace mlbpgd::detail {

/// The values that were kept, before the offset.
struct SinogramFacts {
  std::size_t usable = 0;
  std::size_t non_finite = 0;
  std::size_t negative = 0;
  std::size_t zero = 0;
  double least = 0;
  double most = 0;
  /// With negative values taken as 0.
  double mean = 0;
  double negative_rms = 0;
  /// The object reaches past the image.
  bool truncated = false;
  /// The values are large, and largest at the detector's ends.
  bool like_counts = false;

  bool is_empty() const { return usable == 0 || (mean == 0 && negative_rms == 0); }
};

template <class T>
class Sinogram {
 public:
  ScanGrid grid;
  Views views;
  /// Dense; row i is for views[i].
  T* values;

  T* row(std::size_t view) const { return values + view * grid.detectors; }

  /// Row i comes from row order[i]. Masks what is bad or not finite, and what `loss` cannot fit.
  /// That includes dropouts, unless it `keeps_dropouts`.
  SinogramFacts load(View<const T> data, View<const std::uint8_t> mask, const std::size_t* order,
                     Loss loss, bool keeps_dropouts) const;

  /// Brings the statistics of the values up to date.
  void summarise(SinogramFacts& facts) const;

  void add(T offset) const;

  /// Ray k of a view becomes what lay at k + by. `line` is scratch for one row.
  void shift_row(std::size_t view, double by, T* line) const;

  /// Averages the detectors of a sinogram with twice as many, and keeps the views that this has.
  void restrict_from(const Sinogram& fine, T factor) const;
};

/// Replaces NaN by the line between its neighbours. Some value of the row is finite.
template <class T>
void bridge_gaps(T* row, std::size_t size);

/// What to add to both b and Ax so that a KL loss is defined. Raising b alone to a floor would bias
/// the image, and give the dimmest rays enormous weight. `paper_problem` is as in Options.
double offset_for(const SinogramFacts& facts, Loss loss, bool paper_problem);

}  // namespace mlbpgd::detail
