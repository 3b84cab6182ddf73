// Finds the axis of a cone beam. Some rows vote on its place, as fan beams. But a tilted panel's
// rows cross the axis at a slant, so the tilt comes from the mean of all views, which is mirrored
// in the axis' shadow: everywhere after a whole turn, and else in the orbit's plane.
#include <cmath>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "plan/planning.hpp"
#include "tomography/cone/panel_rows.hpp"

namespace mlbpgd {
namespace detail {
namespace {

/// A row votes if the deviation of its mean view is at least this share of the richest row's.
constexpr double least_structure = 0.5;
/// A tilt counts if it takes this share off the asymmetry that an upright panel leaves. One line
/// has few samples, with which noise can do more.
constexpr double plain_on_panel = 0.1;
constexpr double plain_on_line = 0.5;
constexpr int mirror_rounds = 12;
constexpr std::size_t most_mirror_samples = 128;

struct Mirror {
  double center;
  double tilt;
  double asymmetry;
};

template <class T>
class AxisSearch {
 public:
  AxisSearch(const ConeScan& cone, Arena& arena)
      : cone_(cone),
        grid_(grid_of(cone, {1, 1, 1})),
        width_(cone.scan.detectors),
        blur_(1 + width_ / 256),
        views_(cone.scan.angles.size(), arena),
        buffer_(arena.take<T>(views_.count() * width_)),
        weights_(arena.take<float>(views_.count() * width_)),
        mean_(arena.take<double>(cone.rows * width_)),
        line_(arena.take<double>(std::max(cone.rows, width_))),
        structure_(arena.take<double>(cone.rows)),
        search_{nullptr, find_center_workspace_bytes(cone.scan)} {
    search_.data = arena.take<std::byte>(search_.bytes);
  }

  Result<ConeScan> run(const RowSource<T>& source) {
    views_.prepare(cone_.scan.angles);
    std::fill_n(weights_, views_.count() * width_, 1.0F);
    if (views_.whole_turn()) weigh_views(0);
    if (const Status status = average(source); !status) return status;
    const Result<double> center = vote(source);
    if (!center) return center.status();
    if (!views_.whole_turn()) {
      weigh_views(*center);
      if (const Status status = average(source); !status) return status;
    }
    // Interpolation must not change the noise.
    for (int pass = 0; pass < 2; ++pass) {
      for (std::size_t row = 0; row < cone_.rows; ++row) smooth(mean_ + row * width_, width_, 1);
      for (std::size_t k = 0; k < width_; ++k) smooth(mean_ + k, cone_.rows, width_);
    }
    const Mirror upright = fit({*center, 0, 0}, false);
    const Mirror tilted = fit(upright, true);
    const double plain = views_.whole_turn() ? plain_on_panel : plain_on_line;
    const bool leans = tilted.asymmetry < (1 - plain) * upright.asymmetry &&
                       std::abs(tilted.tilt) < pi / 4 && tilted.center >= 0 &&
                       tilted.center <= static_cast<double>(width_ - 1);
    cone_.scan.center = leans ? tilted.center : *center;
    cone_.tilt = leans ? tilted.tilt : 0;
    return cone_;
  }

 private:
  /// A ray weighs as much as its reverse, and so nothing if that was not measured.
  void weigh_views(double center) {
    const std::size_t last = views_.count() - 1;
    const double arc = views_.angle(last) - views_.angle(0);
    const auto inside = [&](double angle) {
      const double gone = wrapped(angle - views_.angle(0), 2 * pi);
      return views_.whole_turn() ? 1 : std::max(std::min(gone, arc - gone), 0.0);
    };
    for (std::size_t view = 0; view <= last; ++view) {
      const double gap = wrapped(
          views_.angle(view < last ? view + 1 : 0) - views_.angle(view > 0 ? view - 1 : last),
          2 * pi);
      for (std::size_t k = 0; k < width_; ++k) {
        const double slope = (static_cast<double>(k) - center) * grid_.fan.detector_spacing /
                             grid_.fan.source_to_detector;
        const double both =
            inside(views_.angle(view)) * inside(views_.angle(view) + pi - 2 * std::atan(slope));
        weights_[views_.order()[view] * width_ + k] = static_cast<float>(gap * both * both);
      }
    }
  }

  Status average(const RowSource<T>& source) {
    for (std::size_t row = 0; row < cone_.rows; ++row) {
      const View<const T> sinogram = source.sinogram(row, {views_.count(), width_}, buffer_);
      if (sinogram.empty()) return RowSource<T>::failed(row);
      double* mean = mean_ + row * width_;
      std::fill_n(mean, width_, 0.0);
      std::fill_n(line_, width_, 0.0);
      for (std::size_t view = 0; view < views_.count(); ++view) {
        for (std::size_t k = 0; k < width_; ++k) {
          if (!std::isfinite(sinogram(view, k))) continue;
          mean[k] += static_cast<double>(weights_[view * width_ + k]) * sinogram(view, k);
          line_[k] += weights_[view * width_ + k];
        }
      }
      std::array<double, 3> sums{};
      for (std::size_t k = 0; k < width_; ++k) {
        mean[k] = line_[k] > 0 ? mean[k] / line_[k] : NAN;
        if (line_[k] > 0) sums = {sums[0] + 1, sums[1] + mean[k], sums[2] + mean[k] * mean[k]};
      }
      const double count = std::max(sums[0], 1.0);
      structure_[row] = std::sqrt(std::max(sums[2] / count - std::pow(sums[1] / count, 2), 0.0));
    }
    return {};
  }

  /// The median of the rows nearest to the orbit's plane that have enough to show.
  Result<double> vote(const RowSource<T>& source) {
    const double enough = least_structure * *std::max_element(structure_, structure_ + cone_.rows);
    Status reason = failure(Error::invalid_argument, "cannot find the center: the rows are blank");
    std::array<double, SampledRows::most> votes{};
    std::size_t count = 0;
    for (std::size_t tries = 0; tries < votes.size(); ++tries) {
      std::optional<std::size_t> next;
      const auto away = [&](std::size_t row) {
        return std::abs(static_cast<double>(row) - grid_.center_row);
      };
      for (std::size_t row = 0; row < cone_.rows; ++row) {
        if (structure_[row] >= enough && (!next || away(row) < away(*next))) next = row;
      }
      if (!next) break;
      structure_[*next] = -1;
      const View<const T> sinogram = source.sinogram(*next, {views_.count(), width_}, buffer_);
      if (sinogram.empty()) return RowSource<T>::failed(*next);
      const Result<double> center = find_center(cone_.scan, sinogram, search_);
      if (center) {
        votes[count++] = *center;
      } else {
        reason = center.status();
      }
    }
    if (count == 0) return reason;
    std::nth_element(votes.data(), votes.data() + count / 2, votes.data() + count);
    return votes[count / 2];
  }

  /// NaN near the ends, where a mean would be lopsided.
  void smooth(double* values, std::size_t count, std::size_t stride) const {
    for (std::size_t i = 0; i < count; ++i) line_[i] = values[i * stride];
    for (std::size_t i = 0; i < count; ++i) {
      double sum = 0;
      double known = 0;
      for (std::size_t j = i - blur_; i >= blur_ && i + blur_ < count && j <= i + blur_; ++j) {
        sum += std::isnan(line_[j]) ? 0 : line_[j];
        known += std::isnan(line_[j]) ? 0 : 1;
      }
      values[i * stride] = known > static_cast<double>(2 * blur_) ? sum / known : NAN;
    }
  }

  /// The mean view at a point of the upright panel, less that at its mirror image; or NaN.
  double difference(double center, const Heading& turn, double across, double down) const {
    const auto at = [&](double offset) -> double {
      const double column = center + offset * turn.cos + down * turn.sin;
      const double row = grid_.center_row - offset * turn.sin + down * turn.cos;
      if (!(column >= 0 && column < static_cast<double>(width_ - 1) && row >= 0 &&
            row < static_cast<double>(cone_.rows - 1)))
        return NAN;
      const double* cell =
          mean_ + static_cast<std::size_t>(row) * width_ + static_cast<std::size_t>(column);
      const auto along = [share = column - std::floor(column)](const double* left) {
        return left[0] + share * (left[1] - left[0]);
      };
      return along(cell) + (row - std::floor(row)) * (along(cell + width_) - along(cell));
    };
    return at(across) - at(-across);
  }

  /// By the steps of Gauss and Newton.
  Mirror fit(Mirror mirror, bool tilts) const {
    // Half a detector, at the panel's edge.
    const double turn = 1 / static_cast<double>(width_);
    for (int round = 0; round < mirror_rounds; ++round) {
      const std::array turns{Heading::of(mirror.tilt), Heading::of(mirror.tilt + turn / 2),
                             Heading::of(mirror.tilt - turn / 2)};
      // Sums of the products of 1, the difference, and its slopes by the center and by the tilt.
      std::array<std::array<double, 4>, 4> sums{};
      for (std::size_t row = 0; row < (views_.whole_turn() ? cone_.rows : 1);
           row += ceil_div(cone_.rows, most_mirror_samples)) {
        const double down = views_.whole_turn() ? static_cast<double>(row) - grid_.center_row : 0;
        for (std::size_t k = 1; 2 * k < width_; k += ceil_div(width_, 2 * most_mirror_samples)) {
          const auto at = [&](double shift, std::size_t which) {
            return difference(mirror.center + shift, turns[which], static_cast<double>(k), down);
          };
          const std::array terms{1.0, at(0, 0), 2 * (at(0.25, 0) - at(-0.25, 0)),
                                 (at(0, 1) - at(0, 2)) / turn};
          if (std::isnan(terms[1] + terms[2] + terms[3])) continue;
          for (std::size_t i = 0; i < terms.size(); ++i) {
            for (std::size_t j = i; j < terms.size(); ++j) sums[i][j] += terms[i] * terms[j];
          }
        }
      }
      const double coupling = tilts ? sums[2][3] : 0;
      const double determinant = sums[2][2] * sums[3][3] - coupling * coupling;
      if (!(determinant > 0)) return {mirror.center, 0, HUGE_VAL};
      mirror.asymmetry = sums[1][1] / sums[0][0];
      mirror.center -= (sums[3][3] * sums[1][2] - coupling * sums[1][3]) / determinant;
      if (tilts) mirror.tilt -= (sums[2][2] * sums[1][3] - coupling * sums[1][2]) / determinant;
    }
    return mirror;
  }

  ConeScan cone_;
  ConeGrid grid_;
  std::size_t width_;
  std::size_t blur_;
  ViewTable views_;
  T* buffer_;
  /// Of each ray of a row, in the mean.
  float* weights_;
  double* mean_;
  double* line_;
  double* structure_;
  Workspace search_;
};

template <class T>
Result<ConeScan> axis_from(const ConeScan& cone, const RowSource<T>& source) {
  Status status = check_cone(cone);
  if (status && !source.read)
    status = check_projections(source.data.data(), source.data.shape(), projections_of(cone));
  if (!status) return status;
  Arena counter;
  const AxisSearch<T> counted(cone, counter);
  const Result<void*> memory = acquire_workspace({}, counter.bytes_needed(), 0);
  if (!memory) return memory.status();
  Arena arena(*memory);
  const Result<ConeScan> found = AxisSearch<T>(cone, arena).run(source);
  free_workspace(*memory);
  return found;
}

}  // namespace
}  // namespace detail

template <class T>
Result<ConeScan> find_axis(const ConeScan& cone, View<const T> projections) {
  return detail::axis_from<T>(cone, {projections, {}});
}

template <class T>
Result<ConeScan> find_axis(const ConeScan& cone, TileReader<T> read) {
  return detail::axis_from<T>(cone, {{}, read});
}

#define INSTANTIATE(T)                                                 \
  template Result<ConeScan> find_axis(const ConeScan&, View<const T>); \
  template Result<ConeScan> find_axis(const ConeScan&, TileReader<T>);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
