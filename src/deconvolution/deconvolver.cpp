#include "deconvolution/deconvolver.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/precision.hpp"
#include "deconvolution/psf_preparation.hpp"
#include "model/nodes/convolve_node.hpp"
#include "model/step_size.hpp"
#include "plan/planning.hpp"

namespace mlbpgd::detail {
namespace {

/// A coarse measurement needs more than this share of its fine neighbours.
constexpr double least_coverage = 0.5;

Region window_of(const ConvolutionAxes& axes) {
  Region window{{}, {1, 1, 1}};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    window.origin[axis] = static_cast<std::size_t>(axes[axis].window.begin);
    window.shape[axis] = axes[axis].window.size();
  }
  return window;
}

}  // namespace

template <class T>
Deconvolver<T>::Deconvolver(Team& team, const Options& options, const PsfSet<T>& psf,
                            const Setup& setup, Arena& arena)
    : team_(team),
      setup_(setup),
      frame_(window_of(setup.axes)),
      problem_(team, options, geometry_for(options, Loss::poisson, true), setup.prior) {
  if (may_narrow(psf, options))
    planned_taps_ = arena.take<T>(psf.count() * taps_of(setup.axes).size());
  auto stages = applied_to_unknown(setup.blur, with_rank(grid_of(setup.axes), setup.rank));
  Stage<T>& blur = stages[1];
  ConvolveNode<T>::begin(blur, setup.axes, setup.image, psf, options);
  const Spread spread = blur.kind->spread(blur);
  const auto has_data_to_halve = [&](std::size_t axis) {
    return blur.template state<BlurGrid<T>>().axes[axis].window.size() >= Coarsening::least_axis;
  };
  Coarsening rule{spread.halvings};
  rule.allows = has_data_to_halve;
  const auto describe = [&](LevelSpec<T>& spec) {
    if (setup.has_background_image && levels_.size() > 0)
      coarse_backgrounds_[levels_.size()] = arena.take<T>(spec.shape.size());
    spec.domain.lower.constant = 0;
  };
  problem_.build({stages.data(), stages.size()}, rule, setup.voxel, describe, arena);
}

template <class T>
Status Deconvolver<T>::check_new_psf(const View<const T>& psf) const {
  return ConvolveNode<T>::check_replacement(blurs()[0], psf);
}

template <class T>
Status Deconvolver<T>::set_psf(const PsfSet<T>& psf) {
  if (const Status status = ConvolveNode<T>::set_psfs(psf, blurs(), planned_taps_); !status)
    return status;
  narrowing_ = 0;
  problem_.set_spread(levels_.graph().spread());
  return {};
}

template <class T>
void Deconvolver<T>::narrow_psf(double share) {
  if (planned_taps_ != nullptr && std::exchange(narrowing_, share) != share)
    ConvolveNode<T>::narrow(planned_taps_, share, blurs());
}

template <class T>
void Deconvolver<T>::turn_to(const Region& tile) {
  ConvolveNode<T>::move_to(tile.origin, blurs());
  // Only the image's own sides are dark; the others are mirrored.
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (setup_.axes[axis].low != Edge::zero) continue;
    const Edge low = tile.origin[axis] == 0 ? Edge::zero : Edge::reflect;
    const Edge high =
        tile.origin[axis] + tile.shape[axis] == setup_.image[axis] ? Edge::zero : Edge::reflect;
    for (std::size_t index = 0; index < levels_.size(); ++index)
      blurs()[index].template state<BlurGrid<T>>().op->set_edges(axis, low, high);
  }
}

template <class T>
void Deconvolver<T>::load_finest(const Frame<T>& frame, const ImageFacts<T>& facts,
                                 const std::uint8_t* defects) {
  LinearModel<T>& finest = levels_.model(0);
  Measurements<T>& data = finest.data;
  data.origin = frame_.origin;
  data.values = frame.values;
  data.mask = frame.mask;
  data.defects = defects;
  data.offset = facts.offset;
  data.floor = 0;
  data.in_range = facts.in_range;
  finest.background_image = Measurements<T>(frame.background_image);
  finest.background_image.grid = data.grid;
  finest.background_image.origin = frame_.origin;
  finest.background_image.in_range = true;
  finest.background = facts.background + facts.offset;
}

template <class T>
void Deconvolver<T>::load(const Frame<T>& frame, const ImageFacts<T>& facts,
                          const std::uint8_t* defects) {
  load_finest(frame, facts, defects);
  const bool has_gaps =
      !facts.complete || grid_of(setup_.axes) != frame_.shape || defects != nullptr;
  const std::optional<double> coverage = has_gaps ? std::optional(least_coverage) : std::nullopt;
  levels_.restrict_data(coverage);
  for (std::size_t index = 0; index < levels_.size(); ++index) {
    LinearModel<T>& model = levels_.model(index);
    model.loss.ceiling = facts.saturation + facts.offset;
    if (index > 0) {
      const LinearModel<T>& finer = levels_.model(index - 1);
      model.loss.ceiling *= static_cast<T>(0.999);  // means of it are rounded
      model.background = finer.background;
      if (setup_.has_background_image) {
        model.background_image =
            levels_.restricted(index, finer.background_image, coverage, coarse_backgrounds_[index]);
      }
    }
    model.loss.floor = facts.scale * std::numeric_limits<T>::epsilon();
    levels_[index].domain.lower = {nullptr, facts.darkness};
    levels_[index].domain.margin = model.loss.floor;
  }
}

template <class T>
void Deconvolver<T>::write_start(const View<const T>& start) {
  const View<T> x(levels_[0].x, as_volume(levels_[0].shape));
  if (x.shape() == start.shape()) return copy_view(team_, start, x);
  const auto nearest = [&](std::size_t axis, std::size_t index) {
    ConvolutionAxis frame;
    frame.extent = static_cast<std::ptrdiff_t>(frame_.shape[axis]);
    return static_cast<std::size_t>(
        frame.extended(static_cast<std::ptrdiff_t>(index - frame_.origin[axis])));
  };
  for_elements(x, [&](const Index& at, T& value) {
    value = start(nearest(0, at[0]), nearest(1, at[1]), nearest(2, at[2]));
  });
}

template <class T>
View<T> Deconvolver<T>::image() {
  return View<T>(levels_[0].x, as_volume(levels_[0].shape)).crop(frame_.origin, frame_.shape);
}

MLBPGD_INSTANTIATE_CLASS(Deconvolver)

}  // namespace mlbpgd::detail
