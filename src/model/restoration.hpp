// A model, a loss and a prior on levels, and their way through the cycle. Deconvolution and Fit
// fill these in.
#pragma once

#include <optional>

#include "mlbpgd/prior.hpp"
#include "model/frame.hpp"
#include "model/model_levels.hpp"
#include "model/prior/default_prior.hpp"

namespace mlbpgd::detail {

/// One image or tile, whose data the levels hold.
template <class T>
struct Part {
  const ImageFacts<T>& facts;
  /// What the progress callback sees of the finest x.
  View<const T> image;
  /// Both are optional, and fill the finest x: with the caller's start, and with what serves best
  /// if there is no time to solve.
  FunctionRef<void()> write_start{};
  FunctionRef<void()> write_stopgap{};
};

/// build(), then carve().
template <class T>
class Restoration {
 public:
  /// The options must outlive this.
  Restoration(Team& team, const Options& options, Geometry geometry, const Prior<T>& prior)
      : levels_(team, options, geometry), prior_(prior.parts()) {}

  static Status check(const Prior<T>& prior, const Options& options);
  /// What the prior adds to a tile's halo.
  static std::size_t halo(const Prior<T>& prior);

  /// `describe` fills in each level's domain, and `voxel` is as PenaltyRule's.
  void build(const Stages<T>& stages, const Coarsening& rule, const PerAxis& voxel,
             FunctionRef<void(LevelSpec<T>&)> describe, Arena& arena);
  /// Takes what lasts for one solve.
  void carve(Arena& arena);
  /// The weight and the prior follow it; the levels stay as planned.
  void set_spread(const Spread& spread);

  /// The options' weight, or else the automatic one.
  double weight() const;
  /// An image without light needs none.
  double weight_for(const ImageFacts<T>& facts) const;

  /// The losses are weighted so that a pixel of the image counts as one measurement. Leaves the
  /// result in the finest x. Fails only if a prior's callback does.
  Status solve(const Part<T>& part, Run<T>& run);

  ModelLevels<T>& levels() { return levels_; }
  const ModelLevels<T>& levels() const { return levels_; }

  // For the kinds of prior, which all begin from the default.
  DefaultPrior<T>& default_prior() { return *default_; }
  /// Begins, and iterates on the levels' penalties. With `trusted` gradients, steps that are small
  /// beside the noise show that it has converged. `iterations` overrides the options'.
  void descend(const Part<T>& part, bool trusted, Run<T>& run, std::optional<int> iterations = {});

 private:
  void choose_steps(const ImageFacts<T>& facts);
  void begin(const Part<T>& part, Cycle<T>& cycle, Run<T>& run);

  ModelLevels<T> levels_;
  PriorParts<T> prior_;
  /// Unless the options forbid smoothing.
  std::optional<DefaultPrior<T>> default_;
  T* scratch_ = nullptr;
  /// Whether the model has an operator of the caller's.
  bool opaque_ = false;
};

/// A prior besides the default. It gives each level a Penalty, or takes steps of its own between
/// those on the data.
template <class T>
class PriorKind {
 public:
  virtual Status check(const PriorParts<T>& /*prior*/) const { return {}; }
  virtual std::size_t halo() const { return 0; }
  /// Of the weight, with which the default prior is fitted first.
  virtual double default_share(const ImageFacts<T>& /*facts*/, const PenaltyRule& /*rule*/) const {
    return 1;
  }
  /// The elements that solve() needs.
  virtual std::size_t scratch(const PriorParts<T>& prior, const Level<T>& finest) const = 0;
  /// The default prior has been fitted to the data.
  virtual Status solve(const PriorParts<T>& prior, T* scratch, Restoration<T>& problem,
                       const Part<T>& part, Run<T>& run) const = 0;

 protected:
  ~PriorKind() = default;
};

}  // namespace mlbpgd::detail
