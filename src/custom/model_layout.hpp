// A user's model, checked and laid out on its finest grid.
#pragma once

#include <array>

#include "model/model_graph.hpp"
#include "plan/planning.hpp"

namespace mlbpgd::detail {

template <class T>
struct ModelLayout {
  Status lay_out(Nodes<T> model, const Options& options) {
    if (model.count > max_nodes) {
      return failure(Error::invalid_argument, "the model has %zu nodes; the most is %zu",
                     model.count, max_nodes);
    }
    nodes = model;
    const Status status = check_options(options);
    return status ? stages().lay_out(nodes.first, options) : status;
  }

  Stages<T> stages() { return {array.data(), nodes.count}; }
  const Stage<T>& unknown() const { return array[0]; }
  const Stage<T>& root() const { return array[nodes.count - 1]; }

  Nodes<T> nodes{};
  std::array<Stage<T>, max_nodes> array;
};

}  // namespace mlbpgd::detail
