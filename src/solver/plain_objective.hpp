// An objective that has no cheap way along a line: each trial is a whole evaluation.
#pragma once

#include "solver/feasible_set.hpp"
#include "solver/objective.hpp"

namespace mlbpgd::detail {

template <class T>
class PlainObjective : public Objective<T> {
 public:
  /// The level's; trial points are kept within its set.
  const Space<T>* space = nullptr;

  double evaluate(const T* x) final;
  void gradient(const T* x, T* gradient) final;
  void aim(const T* x, const T* direction, T* scratch) final;
  LinePoint probe(double alpha) final;
  void advance(double alpha) final;

 protected:
  ~PlainObjective() = default;

  virtual double value_at(const T* x) = 0;
  /// `evaluated` says whether the last call of value_at() was at this x.
  virtual void gradient_at(const T* x, bool evaluated, T* gradient) = 0;

 private:
  const T* origin_ = nullptr;
  const T* direction_ = nullptr;
  T* trial_ = nullptr;
  double probed_ = 0;
  bool evaluated_ = false;
};

}  // namespace mlbpgd::detail
