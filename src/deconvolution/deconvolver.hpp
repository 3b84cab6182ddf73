// The levels of a deconvolution, for frames of one shape.
#pragma once

#include <array>
#include <limits>
#include <optional>

#include "core/arena.hpp"
#include "deconvolution/smoothing_map.hpp"
#include "mlbpgd/deconvolution.hpp"
#include "model/model_hierarchy.hpp"
#include "operators/convolution/convolution.hpp"
#include "operators/convolution/psf.hpp"

namespace mlbpgd::detail {

/// One frame's inputs, as volumes. The mask and the background image are optional.
template <class T>
struct Frame {
  View<const T> values;
  View<const std::uint8_t> mask;
  View<const T> background_image;
  /// Lower values count as this in statistics.
  T least = std::numeric_limits<T>::lowest();
};

/// What holds for a whole image, whichever part of it is being solved.
template <class T>
struct Exposure {
  /// The constant background.
  T background = 0;
  /// Added to the data and the model, so that data below 0 still has a likelihood.
  T offset = 0;
  /// A typical measurement, which sets the floors.
  T scale = 1;
  /// The mean measurement.
  T mean = 1;
  /// The level of a flat image with the data's flux.
  T flat = 1;
  /// No value is negative or infinite; no pixel is masked or NaN.
  bool in_range = false;
  bool complete = false;
  /// The mean root of SmoothingMap's energy. If empty, that of the frame being solved.
  std::optional<double> mean_root_energy;
};

/// One for each axis of the volume. Here Boundary::automatic is a narrow open margin, with the
/// mirror beyond it.
using Boundaries = std::array<Boundary, max_rank>;

/// An open edge is a margin of unknowns that has no measurements.
template <class T>
class Deconvolver {
 public:
  struct Setup {
    Shape frame;  ///< A volume.
    std::size_t rank;
    Boundaries boundaries;
    bool has_background_image;
  };

  /// Takes what must last from solve to solve. The options must outlive this.
  Deconvolver(Team& team, const Options& options, const Psf<T>& psf, const Setup& setup,
              Arena& arena);
  /// Takes the rest, which another Deconvolver may share.
  void carve_scratch(Arena& arena);
  Status prepare(const Psf<T>& psf);

  /// Says which sides of a zero-edged axis are really the frame's; the others are mirrored.
  void set_dark_sides(std::size_t axis, bool low, bool high);

  /// Puts a frame's data and smoothing map on every level.
  void load(const Frame<T>& frame, const Exposure<T>& exposure, const Holdout& holdout = {});
  /// The sum of the roots of SmoothingMap's energy over a region of a frame. Call load() again
  /// afterwards.
  double energy(const Frame<T>& frame, const Exposure<T>& exposure, Region region);
  /// Copies a start into x; an open margin gets its mirror image.
  void write_start(const View<const T>& start);

  ModelHierarchy<T>& levels() { return levels_; }
  const ModelHierarchy<T>& levels() const { return levels_; }
  const Shape& frame_shape() const { return setup_.frame; }
  /// The part of x that the frame covers, as a volume.
  View<const T> image() const;

 private:
  ConvolutionAxes finest_axes(const Psf<T>& psf) const;
  std::optional<ConvolutionAxes> coarser_axes(const ConvolutionAxes& fine, const Psf<T>& psf,
                                              std::array<int, max_rank>& halvings) const;
  void add_level(const ConvolutionAxes& axes, bool separable, Arena& arena);
  Measurements<T> restricted(std::size_t fine_level, const Measurements<T>& fine, T* coarse);
  void load_finest(const Frame<T>& frame, const Exposure<T>& exposure, const Holdout& holdout);
  double safe_step(const LinearModel<T>& model, const Exposure<T>& exposure);
  bool matched() const;

  Team& team_;
  Setup setup_;
  Index origin_{};
  ModelHierarchy<T> levels_;
  std::array<std::optional<Convolution<T>>, max_levels> operators_;
  std::array<T*, max_levels> coarse_data_{};
  std::array<T*, max_levels> coarse_backgrounds_{};
  std::optional<SmoothingMap<T>> map_;
  T* operator_scratch_ = nullptr;
  /// Room for two levels' kernels while planning.
  std::array<T*, 2> taps_{};
  /// Whether some measurement of the loaded frame is not used.
  bool has_gaps_ = false;
};

}  // namespace mlbpgd::detail
