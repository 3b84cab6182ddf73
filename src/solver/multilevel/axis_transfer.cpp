#include "solver/multilevel/axis_transfer.hpp"

#include <algorithm>
#include <cmath>

namespace mlbpgd::detail {

double AxisTransfer::entry(std::size_t t, std::size_t j) const {
  if (!coarsened()) return t == j ? 1 : 0;
  const auto plain = [&](std::ptrdiff_t coarse_index) {
    const auto distance = std::abs(static_cast<std::ptrdiff_t>(t) - (2 * coarse_index + 1));
    return distance == 0 ? 1 : distance == 1 ? near_weight() : distance == 3 ? far_weight() : 0;
  };
  const auto here = static_cast<std::ptrdiff_t>(j);
  const bool last = j + 1 == coarse_;
  double value = plain(here);
  if (stencil_ == Stencil::pinned) {
    if (j == 0 || last) return t == (j == 0 ? 0 : fine_ - 1) ? 2 : 0;
    if (t + 1 == fine_ && 2 * j + 4 == fine_) value += far_weight();
  }
  if (stencil_ == Stencil::averaging && last && fine_ % 2 == 0) value *= 4.0 / 3;
  if (stencil_ == Stencil::linear || stencil_ == Stencil::cubic) {
    if (j == 0) value += plain(-1) + plain(-2);
    if (last) value += plain(here + 1) + plain(here + 2);
  }
  return value;
}

Entries AxisTransfer::row(std::size_t t) const {
  Entries entries;
  if (coarsened() && stencil_ == Stencil::linear) {
    // In closed form, since every row of an image asks twice.
    const std::size_t after = std::min(t / 2, coarse_ - 1);
    const bool between = t % 2 == 0 && t > 0 && t / 2 < coarse_;
    if (between) entries.add(after - 1, 0.5);
    entries.add(after, between ? 0.5 : 1);
    return entries;
  }
  const std::size_t centre = coarsened() ? t / 2 : t;
  for (std::size_t j = centre - std::min<std::size_t>(centre, 2); j < std::min(centre + 2, coarse_);
       ++j) {
    entries.add(j, entry(t, j));
  }
  return entries;
}

Entries AxisTransfer::column(std::size_t j) const {
  Entries entries;
  const std::size_t centre = coarsened() ? 2 * j + 1 : j;
  for (std::size_t t = centre - std::min<std::size_t>(centre, 3); t < std::min(centre + 4, fine_);
       ++t) {
    entries.add(t, entry(t, j));
  }
  return entries;
}

double AxisTransfer::norm() const {
  double most = 0;
  // Rows away from the ends repeat with period 2.
  for (std::size_t i = 0; i < std::min(fine_, 4 * edge); ++i) {
    for (const std::size_t t : {i, fine_ - 1 - i}) {
      const Entries entries = row(t);
      double total = 0;
      for (std::size_t k = 0; k < entries.count; ++k) total += std::abs(entries.weight[k]);
      most = std::max(most, total);
    }
  }
  return most;
}

}  // namespace mlbpgd::detail
