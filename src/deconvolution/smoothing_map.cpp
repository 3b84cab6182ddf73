#include "deconvolution/smoothing_map.hpp"

#include <algorithm>
#include <cmath>

#include "core/lazy.hpp"
#include "core/neighbours.hpp"
#include "core/precision.hpp"
#include "model/penalty/local_weight.hpp"

namespace mlbpgd::detail {
namespace {

/// Narrower blurs leave the map following single noisy pixels.
constexpr double least_width = 2;
constexpr double most_width = 12;
constexpr double widths_to_cut = 2;
/// Below this share of the typical energy, the factor levels off.
constexpr double calm_energy = 0.3;
/// Where less of the PSF than this falls on measured pixels, p fades to the mean.
constexpr double least_coverage = 1e-3;

template <class T>
std::array<double, max_rank> blur_widths(const Psf<T>& psf) {
  std::array<double, max_rank> widths{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    widths[axis] = std::clamp(2 * psf.width(axis), least_width, most_width);
  }
  return widths;
}

ConvolutionAxes blur_axes(const Shape& grid, const std::array<double, max_rank>& widths) {
  ConvolutionAxes axes;
  for (std::size_t index = 0; index < max_rank; ++index) {
    ConvolutionAxis& axis = axes[index];
    axis.extent = static_cast<std::ptrdiff_t>(grid[index]);
    axis.window = axis.whole();
    axis.lead = axis.trail =
        std::min<std::ptrdiff_t>(std::lround(widths_to_cut * widths[index]), axis.extent - 1);
  }
  return axes;
}

}  // namespace

template <class T>
SmoothingMap<T>::SmoothingMap(Team& team, ModelHierarchy<T>& levels, const Psf<T>& psf,
                              Arena& arena)
    : team_(team),
      levels_(levels),
      widths_(blur_widths(psf)),
      blur_(team, blur_axes(as_volume(levels[0].shape), widths_), true, arena) {}

template <class T>
void SmoothingMap<T>::carve_scratch(Arena& arena) {
  for (std::size_t level = 0; level < levels_.size(); ++level) {
    codes_[level] = arena.take<std::uint8_t>(levels_[level].space.size);
    levels_.model(level).penalty.local_weights = codes_[level];
    levels_[level].space.preconditioner = &levels_.model(level);
  }
}

template <class T>
Status SmoothingMap<T>::prepare(T* taps, T* operator_scratch) {
  const View<T> kernel(taps, taps_of(blur_.axes()));
  double sum = 0;
  for_elements(kernel, [&](const Index& at, T& tap) {
    double exponent = 0;
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const auto distance = static_cast<std::ptrdiff_t>(at[axis]) - blur_.axes()[axis].lead;
      exponent -= static_cast<double>(distance * distance) / (2 * widths_[axis] * widths_[axis]);
    }
    tap = static_cast<T>(std::exp(exponent));
    sum += tap;
  });
  for_elements(kernel, [&](const Index& /*at*/, T& tap) { tap /= static_cast<T>(sum); });
  return blur_.prepare(taps, operator_scratch);
}

template <class T>
void SmoothingMap<T>::write_pilot(T mean) {
  // x = Aᵀ(w·signal)/Aᵀw in units of the mean, and gradient = Aᵀw, with w = 1 on measured pixels.
  Level<T>& level = levels_[0];
  LinearModel<T>& model = levels_.model(0);
  const auto back_project = [&](bool counting, T* out) {
    const auto source = [&](std::size_t begin, std::size_t count, T* values) {
      BlockBuffer<T> data_buffer;
      BlockBuffer<T> background_buffer;
      for (std::size_t done = 0; done < count; done += block_size) {
        const Block block{begin + done, std::min(block_size, count - done)};
        const T* data = model.data.read(block, data_buffer);
        const T* background = model.read_background(block, background_buffer);
        const auto term = [counting](T signal) {
          return std::isnan(signal) ? 0 : counting ? 1 : signal;
        };
        dispatch([&] {
          assign(values + done, block.size,
                 pointwise(term, lazy(data, block.size) - lazy(background, block.size)));
        });
      }
    };
    model.op->adjoint(source, out);
    levels_.work += 0.5;
  };
  back_project(false, level.x);
  back_project(true, level.gradient);
  for_blocks(team_, level.space.size, [&](Block block) {
    const auto faint = static_cast<T>(least_coverage);
    assign(
        level.x, block,
        at_least((lazy(level.x, block) / T{mean} + faint) / (lazy(level.gradient, block) + faint),
                 T{0}));
  });
}

template <class T>
double SmoothingMap<T>::measure(T mean, const Region& region) {
  write_pilot(mean);
  Level<T>& level = levels_[0];
  const Shape grid = as_volume(level.shape);
  for_blocks(team_, level.space.size, [&](Block block) {
    BlockBuffer<T> before;
    BlockBuffer<T> after;
    const auto pilot = lazy(level.x, block);
    const auto laplacian = lazy(level.direction, block);
    std::fill_n(level.direction + block.begin, block.size, T{0});
    for_stencil_axes(grid, [&](const StencilAxis& axis) {
      assign(level.direction, block,
             laplacian +
                 (lazy(axis.before.read<T>(level.x, block, before.data()), block.size) - pilot) +
                 (lazy(axis.after.read<T>(level.x, block, after.data()), block.size) - pilot));
    });
    // Beside a gap, the curvature is that of p fading and not of the scene.
    const auto trust = at_most(at_least(T{10} * lazy(level.gradient, block), T{0}), T{1});
    assign(level.direction, block, trust * laplacian * laplacian / (pilot + T{1}));
    assign(level.spare, block, xt::sqrt(lazy(level.direction, block)));
  });
  const View<const T> roots(level.spare, grid);
  return survey(team_, Measurements<T>(roots.crop(region.origin, region.shape))).sum;
}

template <class T>
void SmoothingMap<T>::write(double mean_root) {
  Level<T>& level = levels_[0];
  blur_.forward(level.direction, level.spare);
  // A flat image has an energy of rounding errors, which must not count as edges.
  const auto per_typical = static_cast<T>(1 / (mean_root * mean_root + 1e-13));
  const auto calm = static_cast<T>(calm_energy);
  for_blocks(team_, level.space.size, [&](Block block) {
    BlockBuffer<T> factors;
    const auto energy = at_least(lazy(level.spare, block) * T{per_typical}, T{0});
    assign(factors.data(), block.size, (1 + calm) / (energy + T{calm}));
    std::uint8_t* codes = codes_[0] + block.begin;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) {
      codes[i] = encode_local_weight(static_cast<float>(factors[i]));
    }
  });
  for (std::size_t coarse = 1; coarse < levels_.size(); ++coarse) write_coarse(coarse);
}

template <class T>
void SmoothingMap<T>::write_coarse(std::size_t level) {
  // The map is as smooth as the PSF, so samples of it will do.
  const View<const std::uint8_t> fine(codes_[level - 1], as_volume(levels_[level - 1].shape));
  const Shape coarse = as_volume(levels_[level].shape);
  Index first{};
  Strides strides = fine.strides();
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (coarse[axis] == fine.shape()[axis]) continue;
    first[axis] = 1;
    strides[axis] *= 2;
  }
  copy_view<std::uint8_t>(team_, {&fine(first[0], first[1], first[2]), coarse, strides},
                          {codes_[level], coarse});
}

MLBPGD_INSTANTIATE_CLASS(SmoothingMap)

}  // namespace mlbpgd::detail
