// A model's stages on each of its levels, and the operator that they make there.
#pragma once

#include <array>
#include <cstddef>

#include "model/nodes/stage.hpp"

namespace mlbpgd::detail {

/// The stages of one level while it is being laid out. The root is the last.
template <class T>
struct Stages {
  Stage<T>* first;
  std::size_t count;

  Stage<T>* begin() const { return first; }
  Stage<T>* end() const { return first + count; }
  Stage<T>& root() const { return first[count - 1]; }

  /// Fills them in from as many nodes, or refuses those.
  Status lay_out(const Node<T>* nodes, const Options& options) const;
  /// Makes them their coarser selves for this unknown. False, and spoilt, if they have none.
  bool coarsen(const Shape& unknown) const;
  double cost() const;
};

/// add_level() for each, then carve() and prepare(). It points into itself, so it stays where it
/// is.
template <class T>
class ModelGraph {
 public:
  explicit ModelGraph(Team& team) : team_(team) {}
  ModelGraph(const ModelGraph&) = delete;
  ModelGraph& operator=(const ModelGraph&) = delete;
  ~ModelGraph();

  LinearOperator<T>& add_level(const Stages<T>& stages, Arena& arena);
  /// The room for taps comes last, and is left to be shared with what lasts for one solve.
  void carve(Arena& arena);

  Status prepare(const Node<T>* nodes);
  /// Reads the arrays that the model names into its coarse levels.
  void refresh();
  Status set_psf(const View<const T>& psf, std::size_t which);
  const char* warning() const;

  /// Not while the arena only counts.
  Lineage<T> lineage(std::size_t node) const {
    return {team_, stages_.data(), levels_, node, operator_scratch_, taps_};
  }
  const Stage<T>& root(std::size_t level) const { return stages_[level][nodes_ - 1]; }
  Spread spread() const { return root(0).kind->spread(root(0)); }

  void forward(std::size_t level, Terms terms, const T* x, T* y) const;
  void adjoint(std::size_t level, Source<T> y, T* x) const;

 private:
  struct OnLevel final : LinearOperator<T> {
    const ModelGraph* graph = nullptr;
    std::size_t level = 0;

    void forward(const T* x, T* y) override { graph->forward(level, Terms::linear, x, y); }
    void predict(const T* x, T* y) override { graph->forward(level, Terms::affine, x, y); }
    void adjoint(Source<T> y, T* x) override { graph->adjoint(level, y, x); }
  };

  Team& team_;
  std::size_t nodes_ = 0;
  std::size_t levels_ = 0;
  std::array<Stage<T>*, max_levels> stages_{};
  std::array<OnLevel, max_levels> operators_{};

  std::size_t scratch_size_ = 0;
  std::size_t operator_scratch_size_ = 0;
  std::size_t taps_size_ = 0;
  T* scratch_ = nullptr;
  T* operator_scratch_ = nullptr;
  std::array<T*, 2> taps_{};
};

}  // namespace mlbpgd::detail
