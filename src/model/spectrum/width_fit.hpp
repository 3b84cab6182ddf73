// How wide a blur is, from the rings of a spectrum.
//
// Above the noise, a ring of radius ρ has the power c·ρ⁻ᵖ·H²(s·ρ): a scene that follows a power
// law, behind a blur that is s times as wide as H. The power's logarithm is taken to scatter
// normally.
#pragma once

#include <array>
#include <cstddef>

#include "mlbpgd/function_ref.hpp"
#include "model/spectrum/patch_spectrum.hpp"

namespace mlbpgd::detail {

/// From 0 at `from` to 1 at `to`. Every judgement of a spectrum fades in so, and thus is continuous
/// in the data.
double fade_in(double value, double from, double to);

/// The rings that show the scene, from the innermost to the last before the noise.
struct SceneBand {
  struct Entry {
    float radius;
    /// Of the power above the noise.
    float logarithm;
    /// Of that, from the ring's few samples.
    float variance;
    /// From 1, down to 0 at the band's end.
    float weight;
  };

  /// Rings come in order; an empty one is passed over.
  void add(const Ring& ring, double noise, double weight);
  /// The sum of the weights.
  double length() const;
  const Entry* begin() const { return entries.data(); }
  const Entry* end() const { return entries.data() + count; }

  std::array<Entry, std::tuple_size_v<Rings>> entries{};
  std::size_t count = 0;
  double fading = 1;
};

/// Weighted sums for a line through points.
struct LineSums {
  void add(double x, double y, double weight);
  // About the means.
  double xx() const { return squares - sum_x * sum_x / weights; }
  double xy() const { return products - sum_x * sum_y / weights; }
  double yy() const { return y_squares - sum_y * sum_y / weights; }

  double weights = 0;
  double sum_x = 0;
  double sum_y = 0;
  double squares = 0;
  double products = 0;
  double y_squares = 0;
};

/// What is known of p beforehand. It is at least 0, as for points, since no scene gains power
/// towards its finer detail.
struct ScenePrior {
  double typical;
  /// One over its variance.
  double precision;
  double steepest;
};

struct WidthFit {
  /// The likeliest s, and its standard deviation.
  double scale;
  double deviation;
  /// The root mean square of what the fit leaves of the logarithms.
  double scatter;
};

/// `response` is ln H², and s is sought from a fifth to `widest`. The band's length is at least 2.
WidthFit fit_width(const SceneBand& band, FunctionRef<double(double radius)> response,
                   const ScenePrior& prior, double widest);

}  // namespace mlbpgd::detail
