#include "cli/cone_input.hpp"

#include <cmath>
#include <numeric>

#include "cli/console.hpp"
#include "cli/precisions.hpp"

namespace mlbpgd::cli {

void DeferredError::require(const Status& status) const {
  if (error_) std::rethrow_exception(error_);
  if (!status) throw InputError(status.message());
}

ConeScan cone_of(const ScanFlags& geometry, const Scan& scan, std::size_t rows) {
  if (geometry.last_center)
    throw UsageError("a cone beam takes one index in --center; give a leaning axis as --tilt");
  ConeScan cone(scan, rows);
  cone.center_row = geometry.center_row;
  cone.tilt = geometry.tilt.value_or(0);
  return cone;
}

Shape volume_shape(const ScanFlags& geometry, const ConeScan& cone) {
  const Shape seen = field_of_view(cone);
  const std::vector<int>& size = geometry.size;
  if (size.empty()) return seen;
  if (size.size() == max_rank) return Shape::of(size);
  return {seen[0], static_cast<std::size_t>(size.front()), static_cast<std::size_t>(size.back())};
}

template <class T>
ConeInput<T>::ConeInput(const SinogramFiles& files, const ScanFlags& geometry,
                        const std::string& mask, Session& session)
    : sinograms(files, geometry),
      cone(cone_of(geometry, sinograms.scan(), sinograms.slices())),
      unlit_(cone.rows) {
  if (!sinograms.is_stack()) {
    throw InputError(files.data +
                     " is one sinogram, but a cone beam has views, rows and detectors; use --fan");
  }
  session.warn(sinograms.warnings);
  sinograms.refuse_blank_views(!mask.empty());
  if (!sinograms.angle_source.empty() && session.flags().verbose)
    print_note("angles from " + sinograms.angle_source);
  if (!mask.empty()) masks_ = open_panel_mask(mask);
  if (geometry.find_center) {
    const Result<ConeScan> found = find_axis<T>(cone, TileReader<T>(*this));
    errors.require(found.status());
    cone.scan.center = found->scan.center;
    cone.tilt = geometry.tilt.value_or(found->tilt);
    take_unlit();
  }
  const auto middle = [](std::size_t count) { return static_cast<double>(count - 1) / 2; };
  auto& numbers = session.report().numbers;
  numbers["center"] = cone.scan.center.value_or(middle(cone.scan.detectors));
  numbers["center_row"] = cone.center_row.value_or(middle(cone.rows));
  numbers["tilt"] = cone.tilt / to_radians(1);
  if (geometry.find_center && !session.flags().quiet)
    print_note(format("center %.2f, tilt %.3f degrees", numbers["center"], numbers["tilt"]));
}

template <class T>
Stack ConeInput<T>::open_panel_mask(const std::string& path) const {
  Stack stack(io::SliceReader(path), 1);
  const Shape table = stack.table_shape();
  const Shape rays = sinograms.shape();
  if (stack.slices() == cone.rows && table[1] == rays[1] && (table[0] == 1 || table[0] == rays[0]))
    return stack;
  throw InputError(format("the mask %s must be a picture of the panel, %zux%zu, or %zu of those",
                          path.c_str(), cone.rows, rays[1], rays[0]));
}

template <class T>
bool ConeInput<T>::operator()(const Index& origin, View<T> tile) {
  return errors.guard([&] {
    const std::size_t row = origin[1];
    unlit_[row] = sinograms.line_integrals(*sinograms.read<T>(row, row + 1, {})[0],
                                           View<T>(tile.data(), sinograms.shape()));
    if (!masks_) return;
    std::vector<T> bad;
    masks_->read(row, bad);
    for (std::size_t ray = 0; ray < tile.size(); ++ray) {
      if (bad[ray % bad.size()] != 0) tile.data()[ray] = NAN;
    }
  });
}

template <class T>
std::size_t ConeInput<T>::take_unlit() {
  const std::size_t total = std::accumulate(unlit_.begin(), unlit_.end(), std::size_t{0});
  std::fill(unlit_.begin(), unlit_.end(), 0);
  return total;
}

#define INSTANTIATE(T) template class ConeInput<T>;
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
