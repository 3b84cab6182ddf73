// The node `apply`, which calls a user's operator, and what an InverseProblem needs to know of it.
#pragma once

#include "model/nodes/stage.hpp"

namespace mlbpgd::detail {

template <class T>
class CallbackOperator;

/// Its state.
template <class T>
struct CallbackGrid {
  UserOperator<T> user;
  /// If above 0, each level halves the output's axes of this length or more, whatever it does to
  /// the input's.
  std::size_t shortest_axis = 0;
  /// The elements that the callbacks work on.
  std::size_t load = 0;
  CallbackOperator<T>* op = nullptr;
  Context<T> context = {};
};

}  // namespace mlbpgd::detail
