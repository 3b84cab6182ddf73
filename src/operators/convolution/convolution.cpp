#include "operators/convolution/convolution.hpp"

#include <algorithm>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "operators/convolution/fft_blocks.hpp"

namespace mlbpgd::detail {

template <class T>
Convolution<T>::Convolution(Team& team, const ConvolutionAxes& axes, bool separable, Arena& arena)
    : team_(team), axes_(axes) {
  const FftBlocks blocks = choose_fft_blocks(axes, sizeof(T));
  if (separable && SeparableConvolution<T>::cost(axes) < blocks.cost) {
    separable_.emplace(axes, team.size(), arena);
  } else if (DirectConvolution<T>::cost(axes) < blocks.cost) {
    direct_.emplace(axes, team.size(), arena);
  } else {
    fft_.emplace(axes, blocks.shape, team.size(), arena);
  }
}

template <class T>
std::size_t Convolution<T>::scratch_size() const {
  if (separable_) return separable_->scratch_size();
  return fft_ ? fft_->scratch_size() : direct_->scratch_size();
}

template <class T>
Status Convolution<T>::prepare(const T* taps, T* scratch) {
  scratch_ = scratch;
  if (fft_) return fft_->prepare(team_, axes_, taps, scratch);
  if (separable_) separable_->prepare(axes_, taps);
  if (direct_) direct_->prepare(axes_, taps);
  return {};
}

template <class T>
void Convolution<T>::set_edges(std::size_t axis, Edge low, Edge high) {
  axes_[axis].low = low;
  axes_[axis].high = high;
}

template <class T>
void Convolution<T>::forward(const T* x, T* y) {
  // Blocks read short pieces of successive rows, which the hardware does not fetch ahead.
  const std::size_t ahead = fft_ ? 4 * axes_[2].whole().size() : 0;
  const auto read = [x, ahead](std::size_t begin, std::size_t count, T* out) {
    if (ahead > 0) prefetch(x + begin, ahead, count);
    std::copy_n(x + begin, count, out);
  };
  apply(Direction::forward, read, y);
  clear_outside_window(y);
}

template <class T>
void Convolution<T>::adjoint(Source<T> y, T* x) {
  apply(Direction::adjoint, y, x);
}

template <class T>
void Convolution<T>::apply(Direction direction, Source<T> source, T* out) {
  if (fft_) {
    fft_->apply(team_, axes_, direction, source, out, scratch_);
  } else if (separable_) {
    separable_->apply(team_, axes_, direction, source, out, scratch_);
  } else {
    direct_->apply(team_, axes_, direction, source, out, scratch_);
  }
}

template <class T>
void Convolution<T>::clear_outside_window(T* y) {
  const auto is_whole = [](const ConvolutionAxis& axis) {
    return axis.window.size() == axis.whole().size();
  };
  if (std::all_of(axes_.begin(), axes_.end(), is_whole)) return;
  team_.run(axes_[0].whole().size(), [&](std::size_t task, std::size_t /*worker*/) {
    const auto plane = static_cast<std::ptrdiff_t>(task);
    for (std::ptrdiff_t row = 0; row < axes_[1].extent; ++row) {
      const bool measured = axes_[0].window.contains(plane) && axes_[1].window.contains(row);
      const Span kept = measured ? axes_[2].window : Span{};
      T* first = y + row_start(axes_, plane, row);
      std::fill(first, first + kept.begin, T{0});
      std::fill(first + kept.end, first + axes_[2].extent, T{0});
    }
  });
}

MLBPGD_INSTANTIATE_CLASS(Convolution)

}  // namespace mlbpgd::detail
