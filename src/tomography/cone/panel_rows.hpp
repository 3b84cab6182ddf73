// Takes a cone's projections to the shelf. Each row of the panel is examined and repaired as a fan
// beam's sinogram is, and a tilted panel is then turned upright.
#pragma once

#include "core/failure.hpp"
#include "tomography/calibration/surroundings.hpp"
#include "tomography/cone/cone_room.hpp"
#include "tomography/filtered/ray_trust.hpp"
#include "tomography/scan_examiner.hpp"

namespace mlbpgd::detail {

/// Rows that are spread evenly over a panel settle what all of it shares.
struct SampledRows {
  static constexpr std::size_t most = 16;
  std::size_t rows;

  std::size_t count() const { return std::min(rows, most); }
  std::size_t operator[](std::size_t i) const { return (2 * i + 1) * rows / (2 * count()); }
};

/// The projections as an array, or from a reader.
template <class T>
struct RowSource {
  View<const T> data;
  TileReader<T> read;

  /// {views, detectors}, in place or in the buffer; empty if the reader fails.
  View<const T> sinogram(std::size_t row, const Shape& shape, T* buffer) const {
    if (!read) return {&data(0, row, 0), shape, {data.strides()[0], data.strides()[2], 0}};
    if (!read({0, row, 0}, {buffer, {shape[0], 1, shape[1]}})) return {};
    return {buffer, shape};
  }
  static Status failed(std::size_t row) {
    return failure(Error::invalid_argument, "row %zu of the projections could not be read", row);
  }
};

/// What the solver needs to know of one row.
template <class T>
struct RowFacts {
  /// As in Slab.
  const T* ring_weights = nullptr;
  bool has_surroundings = false;
};

template <class T>
class PanelRows {
 public:
  /// The rows are as in ConeExtent. All but the problem must outlive it.
  PanelRows(const ConeTomography<T>& problem, const Options& options, const Stretch& band,
            const Stretch& read, ConeRoom<T>& room, Arena& arena);
  /// Nothing in it outlasts a call.
  void carve_scratch(Arena& arena) { examiner_.carve_scratch(arena); }

  bool is_tilted() const { return grid_.tilt != 0; }

  /// Settles `typical`, `around` and the summary's noise and weight.
  Status survey(const RowSource<T>& source, Summary& summary);
  /// Fills `measured`, and `pull` with the same rays but without gaps. Adds the repairs to the
  /// summary. A tilted panel passes through `change`.
  Status load(const RowSource<T>& source, const ConeArrays& arrays, Summary& summary,
              ScanWarnings& warnings);

  /// For each row of the band.
  const RowFacts<T>* facts() const { return facts_; }

  /// Of the sampled row with the median weight, if each counts as much as it holds matter.
  ScanFacts typical;
  Surroundings around;
  /// For one row at a time.
  RayTrust<T> trust;

 private:
  Sinogram<T> sinogram_in(T* values) const { return {grid_.fan, room_.views.views(), values}; }
  /// Leaves it in sinograms[0].
  Result<ScanFacts> examine(const RowSource<T>& source, std::size_t row, T* rings,
                            Summary& summary);
  /// Closes its gaps.
  Surroundings ends_of(const ScanFacts& facts);
  /// Whether it holds more than the volume can explain.
  bool survey_ends(const ScanFacts& facts, Repairs& repairs, ScanWarnings& warnings);
  void turn_upright(const ConeArrays& arrays);
  std::size_t close_gaps(const ConeArrays& arrays);

  ConeGrid grid_;
  Stretch band_;
  Stretch read_;
  bool repairs_;
  bool drifts_ = false;
  ConeRoom<T>& room_;
  ScanExaminer<T> examiner_;
  RowFacts<T>* facts_;
  T* rings_;
  double* profile_;
};

}  // namespace mlbpgd::detail
