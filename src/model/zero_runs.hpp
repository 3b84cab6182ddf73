// Tells runs of zeros that fill a frame out from those that were measured.
#pragma once

#include "core/volume.hpp"

namespace mlbpgd::detail {

/// Light of one photon a pixel leaves so many dark in a row at only one place in 3000.
inline constexpr std::size_t long_run = 8;

/// visit(position) for the first pixel of every `step`-th line along an axis.
template <class Visit>
void for_lines(const Shape& shape, std::size_t axis, std::size_t step, Visit&& visit) {
  Shape across = shape;
  across[axis] = 1;
  for (std::size_t i = 0; i < across.size(); i += step) {
    visit(Index{i / across[2] / across[1], i / across[2] % across[1], i % across[2]});
  }
}

/// visit(first, end) for each run of zeros in a line.
template <class T, class Visit>
void for_zero_runs(const T* line, std::ptrdiff_t stride, std::size_t length, Visit&& visit) {
  const auto is_zero = [&](std::size_t i) {
    return line[static_cast<std::ptrdiff_t>(i) * stride] == 0;
  };
  for (std::size_t i = 0; i < length; ++i) {
    const std::size_t first = i;
    while (i < length && is_zero(i)) ++i;
    if (i > first) visit(first, i);
  }
}

/// How the long runs of zeros end, along a sample of an image's lines. Light that was blurred fades
/// out, so runs that end abruptly were filled in afterwards.
class ZeroRuns {
 public:
  /// `widths` are the PSF's.
  template <class T>
  void add(const View<const T>& frame, const PerAxis& widths);

  /// `step` is the least by which the image's values differ.
  bool are_blanks(double step) const;
  /// Whether the first pixel after a run is darker than the next, as interpolation leaves it.
  bool have_rims() const;

 private:
  template <class T>
  void add_end(const T* first, std::ptrdiff_t stride, double foot);

  double abrupt_ = 0;
  double gradual_ = 0;
  /// Over the abrupt ends: the light that a blur would have left in the run's last pixel.
  double feet_ = 0;
  double firsts_ = 0;
  double seconds_ = 0;
};

}  // namespace mlbpgd::detail
