// Finds the axis of rotation. Parallel views half a turn apart mirror each other about it.
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "mlbpgd/scan.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "plan/planning.hpp"
#include "tomography/calibration/parallel_views.hpp"

namespace mlbpgd {
namespace detail {
namespace {

/// One pair of views that differ in more than this share of their variation may match by chance.
constexpr double poorest_seam = 0.2;

/// Noise would give the comparison of two rows a minimum at every other shift.
void smooth(double* row, std::size_t size) {
  for (int pass = 0; pass < 5; ++pass) {
    double before = row[0];
    for (std::size_t i = 0; i < size; ++i) {
      const double here = row[i];
      row[i] = (before + 2 * here + row[std::min(i + 1, size - 1)]) / 4;
      before = here;
    }
  }
}

/// Compares rows with the mirror images of their partners, about every whole and half index.
class MirrorMatch {
 public:
  MirrorMatch(std::size_t detectors, Arena& arena)
      : size_(detectors),
        mismatch_(arena.take<double>(2 * detectors)),
        variation_(arena.take<double>(2 * detectors)) {}

  void clear() {
    std::fill_n(mismatch_, 2 * size_, 0.0);
    std::fill_n(variation_, 2 * size_, 0.0);
  }

  /// Overwrites both rows.
  void add(double* row, double* partner) {
    smooth(row, size_);
    smooth(partner, size_);
    std::reverse(partner, partner + size_);
    for (std::size_t twice = lowest(); twice <= highest(); ++twice) {
      const std::size_t begin = twice - std::min(twice, size_ - 1);
      const std::size_t count = std::min(twice, size_ - 1) + 1 - begin;
      const double* a = row + begin;
      const double* b = partner + (size_ - 1 + begin - twice);
      double sum_a = 0;
      double sum_b = 0;
      double squares = 0;
      double products = 0;
#pragma omp simd reduction(+ : sum_a, sum_b, squares, products)
      for (std::size_t i = 0; i < count; ++i) {
        sum_a += a[i];
        sum_b += b[i];
        squares += a[i] * a[i] + b[i] * b[i];
        products += a[i] * b[i];
      }
      // Measured against their variation, two stretches of empty background are no match.
      const double level = (sum_a + sum_b) * (sum_a + sum_b) / (2 * static_cast<double>(count));
      mismatch_[twice] += squares - 2 * products;
      variation_[twice] += squares - level;
    }
  }

  /// Empty unless the rows clearly match about some index.
  std::optional<double> best() {
    least_cost_ = 1;
    const double least_variation = 1e-4 * *std::max_element(variation_, variation_ + 2 * size_);
    if (!(least_variation > 0)) return {};
    const auto cost = [&](std::size_t twice) {
      return variation_[twice] > least_variation ? mismatch_[twice] / variation_[twice] : 1;
    };
    std::size_t best = lowest();
    for (std::size_t twice = lowest(); twice <= highest(); ++twice) {
      if (cost(twice) < cost(best)) best = twice;
    }
    if (best == lowest() || best == highest() || !(cost(best) < 0.5)) return {};
    least_cost_ = cost(best);
    const double curvature = cost(best - 1) - 2 * cost(best) + cost(best + 1);
    const double shift = curvature > 0 ? (cost(best - 1) - cost(best + 1)) / (2 * curvature) : 0;
    return (static_cast<double>(best) + shift) / 2;
  }

  /// After best(): the share of the rows' variation in which they differ.
  double least_cost() const { return least_cost_; }

  /// The share of the detector that a row and its mirrored partner must have in common.
  double least_overlap = 0.25;

 private:
  std::size_t lowest() const {
    return static_cast<std::size_t>(least_overlap * static_cast<double>(size_));
  }
  std::size_t highest() const { return 2 * (size_ - 1) - lowest(); }

  std::size_t size_;
  double* mismatch_;
  double* variation_;
  double least_cost_ = 1;
};

/// Least squares for y = c + p·u + q·v, of which only c is wanted. v may be 0 throughout.
class InterceptFit {
 public:
  void add(double y, double u, double v = 0) {
    const std::array<double, 4> terms{v, u, 1, y};
    for (std::size_t i = 0; i < 3; ++i) {
      for (std::size_t j = 0; j < 4; ++j) normal_[i][j] += terms[i] * terms[j];
    }
  }

  double intercept() const {
    auto rows = normal_;
    for (std::size_t pivot = 0; pivot < 2; ++pivot) {
      for (std::size_t i = pivot + 1; i < 3 && rows[pivot][pivot] > 0; ++i) {
        const double factor = rows[i][pivot] / rows[pivot][pivot];
        for (std::size_t j = 0; j < 4; ++j) rows[i][j] -= factor * rows[pivot][j];
      }
    }
    return rows[2][3] / rows[2][2];
  }

 private:
  std::array<std::array<double, 4>, 3> normal_{};
};

template <class T>
class CenterSearch {
 public:
  CenterSearch(const Scan& scan, Arena& arena)
      : views_(scan, arena),
        match_(scan.detectors, arena),
        row_(arena.take<double>(scan.detectors)),
        partner_(arena.take<double>(scan.detectors)),
        neighbour_(arena.take<double>(scan.detectors)) {}

  Result<double> run(const Scan& scan, View<const T> sinogram) {
    views_.load(scan.angles, sinogram);
    if (views_.count() < 2 || scan.detectors < 8) {
      return failure(Error::invalid_argument,
                     "cannot find the center from %zu usable views of %zu detectors",
                     views_.count(), scan.detectors);
    }
    // Sorting a fan's rays needs the center, though only roughly.
    for (int round = 0; round < (scan.fan ? 3 : 1); ++round) {
      const Result<double> center = estimate();
      if (!center) return center;
      views_.grid.center = *center;
    }
    return views_.grid.center;
  }

 private:
  Result<double> estimate() {
    const double step = views_.mean_step();
    const double overlap = views_.last() - views_.first() - pi;
    if (overlap < -std::clamp(1.5 * step, 3 * pi / 180, 8 * pi / 180)) return from_mass();
    const auto center = overlap > 4 * step ? from_overlap(overlap, step) : from_seam(overlap, step);
    if (center) return *center;
    return failure(Error::invalid_argument,
                   "cannot find the center: opposite views do not mirror each other; the slice may "
                   "be empty, or the angles wrong");
  }

  void compare(double angle, double opposite) {
    views_.read(angle, row_);
    views_.read(opposite, partner_);
    match_.add(row_, partner_);
  }

  std::optional<double> from_overlap(double overlap, double step) {
    const int pairs = static_cast<int>(std::min(overlap / step, 32.0));
    // A whole turn may be scanned with the axis near one end, to double the field of view.
    match_.least_overlap = overlap > pi / 2 ? 0.05 : 0.25;
    match_.clear();
    for (int pair = 0; pair < pairs; ++pair) {
      const double angle = views_.first() + overlap * (pair + 0.5) / pairs;
      compare(angle, angle + pi);
    }
    return match_.best();
  }

  /// The first and last views of half a turn are not quite opposite. If views are close, a straight
  /// line through two at each end gives a pair that is, and that matches better.
  std::optional<double> from_seam(double overlap, double step) {
    match_.clear();
    compare(views_.first(), views_.last());
    const std::optional<double> plain = match_.best();
    const double plain_cost = match_.least_cost();
    match_.clear();
    read_beyond(views_.first(), step, -overlap / 2, row_);
    read_beyond(views_.last(), -step, -overlap / 2, partner_);
    match_.add(row_, partner_);
    const std::optional<double> extended = match_.best();
    if (extended && match_.least_cost() < std::min(plain_cost, poorest_seam)) return extended;
    const std::optional<double> followed = from_drift(overlap, step);
    return followed || plain_cost > poorest_seam ? followed : plain;
  }

  /// The view at a distance beyond an end, away from its neighbour at `inwards`.
  void read_beyond(double end, double inwards, double distance, double* row) {
    views_.read(end, row);
    views_.read(end + inwards, neighbour_);
    for (std::size_t k = 0; k < views_.grid.detectors; ++k)
      row[k] += (row[k] - neighbour_[k]) * distance / std::abs(inwards);
  }

  /// The index about which a pair matches drifts with the angle that it lacks, and is followed back
  /// to where it lacks none.
  std::optional<double> from_drift(double overlap, double step) {
    const int pairs = static_cast<int>(std::clamp(0.1 / step, 2.0, 8.0));
    // Nothing in view moves further than this from one pair to the next.
    const double most_drift = 2 + step * static_cast<double>(views_.grid.detectors);
    InterceptFit fit;
    std::optional<double> previous;
    for (int pair = 0; pair < pairs; ++pair) {
      match_.clear();
      compare(views_.first() + pair * step, views_.last() - pair * step);
      const auto center = match_.best();
      if (!center || std::abs(*center - previous.value_or(*center)) > most_drift) return {};
      previous = center;
      fit.add(*center, std::sin(pair * step - overlap / 2));
    }
    return fit.intercept();
  }

  /// The centre of mass circles the axis, so on the detector it swings about the center.
  Result<double> from_mass() {
    const double arc = views_.last() - views_.first();
    if (arc < pi / 4 || views_.count() < 3) {
      return failure(Error::invalid_argument,
                     "cannot find the center from %zu views over %.0f degrees", views_.count(),
                     std::max(0.0, arc) * 180 / pi);
    }
    const std::size_t size = views_.grid.detectors;
    const std::size_t rim = ceil_div(size, 64);
    const auto steps = static_cast<int>(std::min<std::size_t>(views_.count() - 1, 256));
    InterceptFit fit;
    for (int i = 0; i <= steps; ++i) {
      const double angle = views_.first() + arc * i / steps;
      views_.read(angle, row_);
      const double left = std::accumulate(row_, row_ + rim, 0.0) / static_cast<double>(rim);
      const double right =
          std::accumulate(row_ + size - rim, row_ + size, 0.0) / static_cast<double>(rim);
      if (!(std::max(left, right) < 0.2 * *std::max_element(row_, row_ + size))) {
        return failure(Error::invalid_argument,
                       "cannot find the center: the scan covers only %.0f degrees, and the object "
                       "does not lie within the field of view",
                       arc * 180 / pi);
      }
      double mass = 0;
      double moment = 0;
      for (std::size_t k = 0; k < size; ++k) {
        const auto index = static_cast<double>(k);
        const double width = views_.offset(index + 0.5) - views_.offset(index - 0.5);
        mass += row_[k] * width;
        moment += row_[k] * width * views_.offset(index);
      }
      fit.add(moment / mass, std::cos(angle), std::sin(angle));
    }
    return views_.grid.center + fit.intercept();
  }

  ParallelViews<T> views_;
  MirrorMatch match_;
  double* row_;
  double* partner_;
  double* neighbour_;
};

}  // namespace
}  // namespace detail

std::size_t find_center_workspace_bytes(const Scan& scan) {
  if (!detail::check_scan(scan)) return 0;
  detail::Arena counter;
  const detail::CenterSearch<float> search(scan, counter);
  return counter.bytes_needed();
}

template <class T>
Result<double> find_center(const Scan& scan, View<const T> sinogram, Workspace workspace) {
  Status status = detail::check_scan(scan);
  if (status) {
    status = detail::check_sinogram(sinogram.data(), sinogram.shape(), scan.angles.size(),
                                    scan.detectors);
  }
  if (!status) return status;
  const Result<void*> memory =
      detail::acquire_workspace(workspace, find_center_workspace_bytes(scan), 0);
  if (!memory) return memory.status();
  detail::Arena arena(*memory);
  const Result<double> center = detail::CenterSearch<T>(scan, arena).run(scan, sinogram);
  if (workspace.data == nullptr) detail::free_workspace(*memory);
  if (!center || (*center >= 0 && *center <= static_cast<double>(scan.detectors - 1)))
    return center;
  return detail::failure(Error::invalid_argument,
                         "cannot find the center: the estimate, %g, is off the detector", *center);
}

#define INSTANTIATE(T) template Result<double> find_center(const Scan&, View<const T>, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
