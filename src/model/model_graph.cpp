#include "model/model_graph.hpp"

#include <algorithm>
#include <memory>

#include "core/precision.hpp"

namespace mlbpgd::detail {

template <class T>
Status Stages<T>::lay_out(const Node<T>* nodes, const Options& options) const {
  for (std::size_t index = 0; index < count; ++index) {
    Stage<T>& stage = first[index];
    stage.kind = nodes[index].kind;
    stage.to_input = nodes[index].to_input;
    stage.to_next = nodes[index].to_next;
    Status status = stage.kind->begin(nodes[index], options, stage);
    if (status && stage.is_unknown() && stage.shape != first->shape) {
      status = failure(Error::shape_mismatch,
                       "a model has only one, but this has one of %s and one of %s",
                       text(first->shape).data(), text(stage.shape).data());
    }
    if (!status) return failure(status.error(), "%s: %s", stage.kind->name(), status.message());
  }
  root().faces_data = true;
  for (Stage<T>* stage = end(); stage-- != first;) {
    if (!stage->faces_data || !stage->kind->keeps_elements()) continue;
    for (Stage<T>* input = stage - stage->to_input;; input += input->to_next) {
      input->faces_data = true;
      if (input->to_next == 0) break;
    }
  }
  return {};
}

template <class T>
bool Stages<T>::coarsen(const Shape& unknown) const {
  for (Stage<T>& stage : *this) {
    stage.finer_shape = stage.shape;
    if (stage.is_unknown()) stage.shape = unknown;
    if (!stage.kind->coarsen(stage)) return false;
    // It would take volumes that were halved one by one for a single volume.
    if (stage.parts < stage.input().parts && stage.input().halved(0)) return false;
  }
  return true;
}

template <class T>
double Stages<T>::cost() const {
  double total = 0;
  for (const Stage<T>& stage : *this) total += stage.kind->cost(stage);
  return total > 0 ? total : static_cast<double>(root().shape.size());
}

template <class T>
ModelGraph<T>::~ModelGraph() {
  for (std::size_t node = 0; stages_[0] != nullptr && node < nodes_; ++node) {
    stages_[0][node].kind->release(lineage(node));
  }
}

template <class T>
LinearOperator<T>& ModelGraph<T>::add_level(const Stages<T>& stages, Arena& arena) {
  Carving carving{team_, arena, levels_};
  stages.first->is_first = true;
  for (Stage<T>& stage : stages) {
    if (levels_ == 0) stage.finer_shape = stage.shape;
    std::size_t of_inputs = 0;
    for (const Stage<T>* input = &stage.input(); !stage.is_unknown() && input != nullptr;
         input = input->next()) {
      of_inputs = std::max(of_inputs, input->scratch);
    }
    stage.scratch = stage.kind->carve(stage, carving) + of_inputs;
  }
  scratch_size_ = std::max(scratch_size_, stages.root().scratch);
  operator_scratch_size_ = std::max(operator_scratch_size_, carving.operator_scratch);
  taps_size_ = std::max(taps_size_, carving.taps);
  nodes_ = stages.count;
  stages_[levels_] = arena.take<Stage<T>>(nodes_);
  if (stages_[levels_] != nullptr)
    std::uninitialized_copy_n(stages.first, nodes_, stages_[levels_]);
  OnLevel& op = operators_[levels_];
  op.graph = this;
  op.level = levels_++;
  return op;
}

template <class T>
void ModelGraph<T>::carve(Arena& arena) {
  scratch_ = arena.take<T>(scratch_size_);
  operator_scratch_ = arena.take<T>(operator_scratch_size_);
  const std::size_t shared = arena.position();
  taps_ = {arena.take<T>(taps_size_), arena.take<T>(taps_size_)};
  arena.move_to(shared);
}

template <class T>
Status ModelGraph<T>::prepare(const Node<T>* nodes) {
  for (std::size_t node = 0; node < nodes_; ++node) {
    if (const Status status = nodes[node].kind->prepare(nodes[node], lineage(node)); !status)
      return status;
  }
  return {};
}

template <class T>
void ModelGraph<T>::refresh() {
  for (std::size_t node = 0; node < nodes_; ++node) stages_[0][node].kind->refresh(lineage(node));
}

template <class T>
Status ModelGraph<T>::set_psf(const View<const T>& psf, std::size_t which) {
  std::size_t seen = 0;
  for (std::size_t node = 0; node < nodes_; ++node) {
    const NodeKind<T>& kind = *stages_[0][node].kind;
    if (kind.has_psf() && seen++ == which) return kind.set_psf(psf, lineage(node));
  }
  return failure(Error::invalid_argument,
                 "there is no PSF number %zu; the model has %zu, counted from 0", which, seen);
}

template <class T>
const char* ModelGraph<T>::warning() const {
  for (std::size_t node = 0; node < nodes_; ++node) {
    const char* finding = stages_[0][node].kind->warning(stages_[0][node]);
    if (*finding != '\0') return finding;
  }
  return "";
}

template <class T>
void ModelGraph<T>::forward(std::size_t level, Terms terms, const T* x, T* y) const {
  root(level).kind->forward(root(level), {team_, x, terms}, y, scratch_);
}

template <class T>
void ModelGraph<T>::adjoint(std::size_t level, Source<T> y, T* x) const {
  root(level).kind->adjoint(root(level), y, {team_, x}, scratch_);
}

MLBPGD_INSTANTIATE_CLASS(Stages)
MLBPGD_INSTANTIATE_CLASS(ModelGraph)

}  // namespace mlbpgd::detail
