#include "model/prior/pilot.hpp"

#include <algorithm>
#include <cmath>

#include "core/neighbours.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// The variance of [1 2 1]/4.
constexpr double least_variance = 0.5;

/// Blurs an image along the axes where the model hardly does, so that no pixel's light is judged
/// from one count.
template <class T>
void soften(Level<T>& level, const PerAxis& widths, T* image) {
  Team& team = *level.space.team;
  for_stencil_axes(as_volume(level.shape), [&](const StencilAxis& axis) {
    const auto share = static_cast<T>(least_variance - std::pow(widths[axis.index], 2)) / 2;
    if (share <= 0) return;
    copy_array<T>(team, image, level.space.size, level.spare);
    for_blocks(team, level.space.size, [&](Block block) {
      std::array<BlockBuffer<T>, 2> buffers;
      const T* before = axis.before.read(level.spare, block, buffers[0].data());
      const T* after = axis.after.read(level.spare, block, buffers[1].data());
      T* own = image + block.begin;
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i)
        own[i] += share * (before[i] + after[i] - 2 * own[i]);
    });
  });
}

}  // namespace

template <class T>
void make_pilot(Level<T>& level, LinearModel<T>& model, const Spread& spread,
                const ImageFacts<T>& facts) {
  Team& team = *level.space.team;
  const bool keeps_flat = spread.shows_image && spread.even && !spread.has_backgrounds;
  if (!keeps_flat) {
    fill_array(team, level.x, level.space.size, facts.flat);
    model.op->predict(level.x, level.state);
    *model.work += model.cost / 2;
  }
  const double unit = model.loss.loss == Loss::squares ? facts.level * facts.response : 1;
  const double weight = unit * model.loss_weight;
  // Aᵀ(of_excess·(b − the flat image's prediction) + constant), over the measurements that exist.
  const auto gather = [&](T of_excess, T constant, T* image) {
    const auto source = [&](std::size_t begin, std::size_t count, T* out) {
      std::array<BlockBuffer<T>, 2> buffers;
      for (std::size_t done = 0; done < count; done += block_size) {
        const Block block{begin + done, std::min(block_size, count - done)};
        const T* b = model.data.read(block, buffers[0]);
        const T* added = model.read_background(block, buffers[1]);
        dispatch([=, y = keeps_flat ? added : level.state + block.begin, to = out + done,
                  share = keeps_flat ? T{0} : T{1},
                  flat = keeps_flat ? facts.flat * static_cast<T>(facts.response) : T{0}] {
#pragma omp simd
          for (std::size_t i = 0; i < block.size; ++i) {
            const T value = of_excess * (b[i] - added[i] - share * y[i] - flat) + constant;
            to[i] = std::isnan(value) ? 0 : value;
          }
        });
      }
    };
    model.op->adjoint(source, image);
    *model.work += model.cost / 2;
    soften(level, spread.widths, image);
  };
  gather(static_cast<T>(weight / facts.response), 0, level.x);
  gather(0, static_cast<T>(weight), level.gradient);
  for_blocks(team, level.space.size, [&](Block block) {
    T* pilot = level.x + block.begin;
    const T* coverage = level.gradient + block.begin;
    const T flat = facts.flat;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i)
      pilot[i] = flat + pilot[i] / std::max(T{coverage[i]}, T{least_pilot_coverage});
  });
}

#define INSTANTIATE(T) \
  template void make_pilot(Level<T>&, LinearModel<T>&, const Spread&, const ImageFacts<T>&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
