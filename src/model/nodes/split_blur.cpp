#include "model/nodes/split_blur.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "operators/convolution/coarse_kernel.hpp"
#include "operators/convolution/fft_blocks.hpp"

namespace mlbpgd::detail {
namespace {

/// In the units of FftBlocks::cost, for each pixel.
constexpr double transfer_cost = 2;
/// The split is not exact, so it must save at least this share of the time.
constexpr double least_saving = 0.3;

/// The core fades out over as many pixels again as it is sharp, and over this many at least.
constexpr std::ptrdiff_t least_fade = 6;

}  // namespace

template <class T>
SplitBlur<T>::SplitBlur(Team& team, const ConvolutionAxes& axes, bool separable,
                        const std::optional<Index>& core, Arena& arena)
    : axes_(axes) {
  ConvolutionAxes inner = axes;
  ConvolutionAxes outer = axes;
  for (std::size_t index = 0; core && !separable && index < max_rank; ++index) {
    const ConvolutionAxis& axis = axes[index];
    const std::ptrdiff_t sharp = std::max({static_cast<std::ptrdiff_t>((*core)[index]),
                                           axis.window.begin, axis.extent - axis.window.end});
    const std::ptrdiff_t radius = 2 * std::max(sharp, least_fade);
    if (axis.window.size() < 4 || radius >= std::min(axis.lead, axis.trail)) continue;
    inner[index].lead = inner[index].trail = radius;
    outer[index] = halved(axis, true);
    // Interpolation reads two coarse pixels beyond the window.
    Span& window = outer[index].window;
    window = Span{window.begin - 2, window.end + 2}.within(outer[index].whole());
  }
  const auto cost = [](const ConvolutionAxes& some) {
    return choose_fft_blocks(some, sizeof(T)).cost;
  };
  const Shape grid = grid_of(axes);
  if (grid_of(outer) == grid ||
      cost(inner) + cost(outer) + transfer_cost * static_cast<double>(grid.size()) >
          (1 - least_saving) * cost(axes)) {
    core_.emplace(team, axes, separable, arena);
    return;
  }
  core_.emplace(team, inner, false, arena);
  skirt_.emplace(team, outer, false, arena);
  // Deconvolution would turn what linear transfers alias into stripes.
  averaging_ = Transfer<T>::pinned(team, grid, grid_of(outer));
  cubic_ = Transfer<T>(team, grid, grid_of(outer), Prolongation::cubic);
}

template <class T>
std::size_t SplitBlur<T>::coarse_size() const {
  return round_up(grid_of(skirt_->axes()).size(), cache_line);
}

template <class T>
std::size_t SplitBlur<T>::scratch_size() const {
  if (!skirt_) return core_->scratch_size();
  return std::max(core_->scratch_size(), 2 * coarse_size() + skirt_->scratch_size());
}

template <class T>
double SplitBlur<T>::core_share(const Index& tap) const {
  double share = 1;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    const std::ptrdiff_t radius = core_->axes()[axis].lead;
    if (radius == axes_[axis].lead) continue;
    const std::ptrdiff_t distance =
        std::abs(static_cast<std::ptrdiff_t>(tap[axis]) - axes_[axis].lead);
    const double left = std::clamp(
        2 - 2 * static_cast<double>(distance) / static_cast<double>(radius + 1), 0.0, 1.0);
    share *= left * left * (3 - 2 * left);
  }
  return share;
}

template <class T>
void SplitBlur<T>::write_core(const T* taps, T* core) const {
  const View<const T> kernel(taps, taps_of(axes_));
  Region region{{}, taps_of(core_->axes())};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    region.origin[axis] = static_cast<std::size_t>(axes_[axis].lead - core_->axes()[axis].lead);
  }
  for_positions(region, [&](const Index& at) {
    *core++ = static_cast<T>(kernel(at[0], at[1], at[2]) * core_share(at));
  });
}

template <class T>
void SplitBlur<T>::write_skirt(const T* taps, T* skirt) const {
  const ConvolutionAxes& outer = skirt_->axes();
  const View<T> target(skirt, taps_of(outer));
  std::fill_n(skirt, target.size(), T{0});
  // The transfers blur enough, so a tap goes to the coarse one under it, or to the two beside it.
  for_elements(View<const T>(taps, taps_of(axes_)), [&](const Index& at, T value) {
    Region nearest{at, {1, 1, 1}};
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (outer[axis].extent == axes_[axis].extent) continue;
      const auto place =
          static_cast<std::size_t>(2 * outer[axis].lead - axes_[axis].lead) + at[axis];
      nearest.origin[axis] = place / 2;
      nearest.shape[axis] += place % 2;
    }
    const auto part =
        static_cast<T>(value * (1 - core_share(at)) / static_cast<double>(nearest.shape.size()));
    for_positions(nearest, [&](const Index& k) { target(k[0], k[1], k[2]) += part; });
  });
}

template <class T>
Status SplitBlur<T>::prepare(std::size_t /*cell*/, const T* taps, T* spare, T* scratch) {
  if (!skirt_) return core_->prepare(taps, scratch);
  coarse_in_ = scratch;
  coarse_out_ = scratch + coarse_size();
  write_core(taps, spare);
  if (const Status status = core_->prepare(spare, scratch); !status) return status;
  write_skirt(taps, spare);
  return skirt_->prepare(spare, scratch + 2 * coarse_size());
}

template <class T>
void SplitBlur<T>::forward(const T* x, T* y) {
  core_->forward(x, y);
  if (!skirt_) return;
  averaging_.restrict_point(x, coarse_in_);
  skirt_->forward(coarse_in_, coarse_out_);
  cubic_.add_prolonged(coarse_out_, y);
  core_->clear_outside_window(y);
}

template <class T>
void SplitBlur<T>::adjoint(Source<T> y, T* x) {
  core_->adjoint(y, x);
  if (!skirt_) return;
  const Shape grid = grid_of(axes_);
  // A transfer reads within one row.
  const auto read_window = [&](Block block, BlockBuffer<T>& buffer) -> const T* {
    const auto row = static_cast<std::ptrdiff_t>(block.begin / grid[2]);
    const auto first = static_cast<std::ptrdiff_t>(block.begin % grid[2]);
    const Span seen =
        axes_[2].window.within({first, first + static_cast<std::ptrdiff_t>(block.size)});
    std::fill_n(buffer.data(), block.size, T{0});
    if (seen.size() > 0 && axes_[0].window.contains(row / axes_[1].extent) &&
        axes_[1].window.contains(row % axes_[1].extent)) {
      const std::size_t skipped = Span{first, seen.begin}.size();
      y(block.begin + skipped, seen.size(), buffer.data() + skipped);
    }
    return buffer.data();
  };
  cubic_.restrict_gradient(read_window, coarse_in_);
  skirt_->adjoint(ArraySource<T>{coarse_in_}, coarse_out_);
  averaging_.add_prolonged(coarse_out_, x);
}

MLBPGD_INSTANTIATE_CLASS(SplitBlur)

}  // namespace mlbpgd::detail
