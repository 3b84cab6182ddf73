// What the cycle asks of a convex function f on one level.
#pragma once

namespace mlbpgd::detail {

/// f(x + αd), and its derivative in α; NaN if the objective cannot give that cheaply.
struct LinePoint {
  double value;
  double slope;
};

/// An objective has a current point, and may keep what it computed there, such as Ax.
template <class T>
class Objective {
 public:
  /// Makes x the current point. Infinite or NaN outside the domain.
  virtual double evaluate(const T* x) = 0;
  /// x holds the current point.
  virtual void gradient(const T* x, T* gradient) = 0;

  /// Begins a search from the current point x. `scratch` is the objective's until the search ends.
  virtual void aim(const T* x, const T* direction, T* scratch) = 0;
  virtual LinePoint probe(double alpha) = 0;
  /// Ends the search: x now holds x + αd, which becomes the current point. α may be 0.
  virtual void advance(double alpha) = 0;

  /// 1/L, where f is L-smooth relative to the level's reference function.
  virtual double safe_step() const = 0;

 protected:
  ~Objective() = default;
};

}  // namespace mlbpgd::detail
