// The views of a scan in order of angle, and the share of all directions that each stands for.
#pragma once

#include <cstddef>
#include <optional>

#include "core/arena.hpp"
#include "mlbpgd/view.hpp"
#include "operators/projection/projector.hpp"

namespace mlbpgd::detail {

class ViewTable {
 public:
  ViewTable(std::size_t count, Arena& arena);
  void prepare(const View<const double>& angles);

  std::size_t count() const { return count_; }
  Views views() const { return {headings_, count_}; }
  /// The caller's index of each view.
  const std::size_t* order() const { return order_; }
  /// Ascending, with the widest gap after the last.
  double angle(std::size_t view) const { return angles_[view]; }
  /// In radians. Opposite views share theirs, and a missing wedge belongs to none.
  double weight(std::size_t view) const { return weights_[view]; }
  double mean_weight() const { return mean_weight_; }
  /// The angle between distinct directions, about a typical one.
  double typical_gap() const { return typical_gap_; }
  bool whole_turn() const { return whole_turn_; }

  /// Two views, and the share of the second.
  struct Between {
    std::size_t before;
    std::size_t after;
    double share;
  };
  /// The views around any angle; empty outside the arc. The search begins at `hint`.
  std::optional<Between> around(double angle, std::size_t hint) const;

 private:
  void weigh(const View<const double>& angles);

  std::size_t count_;
  std::size_t* order_;
  Heading* headings_;
  double* angles_;
  double* weights_;
  double mean_weight_ = 0;
  double typical_gap_ = 0;
  bool whole_turn_ = false;
};

}  // namespace mlbpgd::detail
