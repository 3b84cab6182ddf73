#include "tomography/view_table.hpp"

#include <algorithm>

#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

/// A gap this many times the mean of the others is a missing wedge.
constexpr double widest_gap = 4;

/// The gap after each of the angles in turn, around a circle.
struct Gaps {
  const View<const double>& angles;
  const std::size_t* order;
  double period;

  double after(std::size_t i) const {
    const auto at = [&](std::size_t k) { return wrapped(angles(order[k]), period); };
    return i + 1 < angles.size() ? at(i + 1) - at(i) : at(0) + period - at(i);
  }
  std::size_t widest() const {
    std::size_t best = angles.size() - 1;
    for (std::size_t i = 0; i < angles.size(); ++i) best = after(i) > after(best) ? i : best;
    return best;
  }
};

}  // namespace

ViewTable::ViewTable(std::size_t count, Arena& arena)
    : count_(count),
      order_(arena.take<std::size_t>(count)),
      headings_(arena.take<Heading>(count)),
      angles_(arena.take<double>(count)),
      weights_(arena.take<double>(count)) {}

// Leaves the weights in angles_, in the caller's order.
void ViewTable::weigh(const View<const double>& angles) {
  sort_views(angles, pi, order_);
  const Gaps gaps{angles, order_, pi};
  const std::size_t widest = gaps.widest();
  // Weighted by their own size, so that repeated views do not count.
  double squares = 0;
  for (std::size_t i = 0; i < count_; ++i)
    squares += i == widest ? 0 : gaps.after(i) * gaps.after(i);
  const double arc = pi - gaps.after(widest);
  typical_gap_ = arc > 1e-6 ? squares / arc : pi;
  const auto filled = [&](std::size_t i) {
    return gaps.after(i) > widest_gap * typical_gap_ ? typical_gap_ : gaps.after(i);
  };
  mean_weight_ = 0;
  for (std::size_t first = 0, end = 1; first < count_; first = end++) {
    // Views of one direction share its weight evenly.
    while (end < count_ && gaps.after(end - 1) < typical_gap_ / 16 && end - first < 16) ++end;
    double share = (filled((first + count_ - 1) % count_) + filled(end - 1)) / 2;
    for (std::size_t i = first; i + 1 < end; ++i) share += gaps.after(i);
    for (std::size_t i = first; i < end; ++i)
      angles_[order_[i]] = share / static_cast<double>(end - first);
    mean_weight_ += share / static_cast<double>(count_);
  }
}

void ViewTable::prepare(const View<const double>& angles) {
  weigh(angles);
  sort_views(angles, 2 * pi, order_);
  const std::size_t start = (Gaps{angles, order_, 2 * pi}.widest() + 1) % count_;
  std::rotate(order_, order_ + start, order_ + count_);
  for (std::size_t i = 0; i < count_; ++i) weights_[i] = angles_[order_[i]];
  for (std::size_t i = 0; i < count_; ++i) {
    angles_[i] = wrapped(angles(order_[i]), 2 * pi) + (i + start < count_ ? 0 : 2 * pi);
    headings_[i] = Heading::of(angles(order_[i]));
  }
  whole_turn_ = is_whole_turn(angles);
}

std::optional<ViewTable::Between> ViewTable::around(double angle, std::size_t hint) const {
  const double wanted = angles_[0] + wrapped(angle - angles_[0], 2 * pi);
  const std::size_t last = count_ - 1;
  if (wanted >= angles_[last]) {
    const double gap = angles_[0] + 2 * pi - angles_[last];
    const double beyond = wanted - angles_[last];
    if (whole_turn_) return Between{last, 0, beyond / gap};
    // An end view stands for half a gap beyond it.
    if (std::min(beyond, gap - beyond) > 0.51 * typical_gap_) return {};
    return Between{last, 0, beyond < gap / 2 ? 0.0 : 1.0};
  }
  std::size_t view = std::min(hint, last - 1);
  if (!(angles_[view] <= wanted && wanted < angles_[view + 1])) {
    view =
        static_cast<std::size_t>(std::upper_bound(angles_, angles_ + last, wanted) - angles_) - 1;
  }
  return Between{view, view + 1, (wanted - angles_[view]) / (angles_[view + 1] - angles_[view])};
}

}  // namespace mlbpgd::detail
