#include "tomography/cone/feldkamp.hpp"

#include <cmath>

#include "core/blocks.hpp"
#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

/// From 0 at the edge of what was measured to 1 at `fade` inside.
double faded(double inside, double fade) {
  const double share = std::clamp(inside / std::max(fade, 1e-9), 0.0, 1.0);
  return share * share * (3 - 2 * share);
}

/// As wide as the volume's shadow, unless that is far wider than the panel.
ConeGrid with_room_for_tails(const ConeGrid& grid) {
  const ScanGrid& fan = grid.fan;
  const double after = static_cast<double>(fan.detectors - 1) - fan.center;
  const double sine = std::min(grid.radius() * fan.pixel_size / fan.source_to_axis, 0.99);
  const double reach =
      std::min(std::tan(std::asin(sine)) * fan.source_to_detector / fan.detector_spacing,
               1.5 * std::max(fan.center, after));
  const auto added = [&](double side) { return std::ceil(std::max(reach - side, 0.0)) + 1; };
  ConeGrid wide = grid;
  wide.fan.center += added(fan.center);
  wide.fan.detectors += static_cast<std::size_t>(added(fan.center) + added(after));
  return wide;
}

}  // namespace

template <class T>
bool Feldkamp<T>::serves(const ConeGrid& grid) {
  return fft_length_for(2 * with_room_for_tails(grid).fan.detectors) > 0;
}

template <class T>
Feldkamp<T>::Feldkamp(const ConeGrid& grid, bool whole_turn, ConeRoom<T>& room, Arena& arena)
    : grid_(grid),
      wide_(with_room_for_tails(grid)),
      added_before_(static_cast<std::size_t>(std::lround(wide_.fan.center - grid.fan.center))),
      whole_turn_(whole_turn),
      room_(room),
      filter_(fft_length_for(2 * detectors()), room.team, arena),
      hilbert_(filter_.take_response(arena)),
      shares_(arena.take<T>((whole_turn ? 1 : room.views.count()) * grid.fan.detectors)),
      arcs_(arena.take<double>(room.views.count())),
      tails_(arena.take<T>(detectors())) {}

template <class T>
bool Feldkamp<T>::prepare() {
  if (!filter_.prepare()) return false;
  // Difference j lies at j + ½.
  const double scale = 1 / (2 * pi * pi * grid_.fan.ray_spacing() * grid_.fan.pixel_size);
  filter_.set_response([&](std::ptrdiff_t lag) { return scale / (static_cast<double>(lag) - 0.5); },
                       hilbert_);
  share_rays();
  return true;
}

template <class T>
void Feldkamp<T>::share_rays() {
  const ViewTable& views = room_.views;
  const ScanGrid& fan = grid_.fan;
  const std::size_t last = views.count() - 1;
  const double span = views.angle(last) - views.angle(0);
  const double end_gap =
      whole_turn_ || last == 0 ? 2 * pi - span : span / static_cast<double>(last);
  for (std::size_t view = 0; view <= last; ++view) {
    arcs_[view] = ((view > 0 ? views.angle(view) - views.angle(view - 1) : end_gap) +
                   (view < last ? views.angle(view + 1) - views.angle(view) : end_gap)) /
                  2;
  }

  const double before = fan.center + 0.5;
  const double after = static_cast<double>(fan.detectors) - before;
  const double shorter = std::min(before, after);
  const auto on_panel = [&](double offset) {
    return faded(shorter + (before < after ? offset : -offset),
                 std::min(2 * shorter, std::abs(after - before)));
  };
  const double arc = span + end_gap;
  const auto on_arc = [&](double angle) {
    const double gone = wrapped(angle - views.angle(0) + end_gap / 2, 2 * pi);
    // A short fade makes streaks, and a long one wastes the rays that were measured twice.
    return whole_turn_ ? 1 : faded(std::min(gone, arc - gone), pi / 6);
  };
  for (std::size_t view = 0; view < (whole_turn_ ? 1 : views.count()); ++view) {
    for (std::size_t k = 0; k < fan.detectors; ++k) {
      const double offset = static_cast<double>(k) - fan.center;
      const double turn =
          pi - 2 * std::atan(offset * fan.detector_spacing / fan.source_to_detector);
      const double own = on_panel(offset) * on_arc(views.angle(view)) + 1e-12;
      const double reverse = on_panel(-offset) * on_arc(views.angle(view) + turn);
      shares_[view * fan.detectors + k] = static_cast<T>(own / (own + reverse));
    }
  }
}

// The object is taken to end as a cylinder about the axis does.
template <class T>
void Feldkamp<T>::shape_tails(const Surroundings& around) {
  std::fill_n(tails_, detectors(), T{0});
  const std::array<std::size_t, 2> ends{added_before_, added_before_ + grid_.fan.detectors - 1};
  for (const std::size_t side : {0, 1}) {
    const double edge = std::abs(static_cast<double>(ends[side]) - wide_.fan.center);
    const double radius = around.reach[side] * edge;
    if (radius <= edge || edge < 1) continue;
    const auto height = [&](std::size_t i) {
      const double distance = static_cast<double>(i) - wide_.fan.center;
      if (i == 0 || i + 1 == detectors()) return 0.0;
      return std::sqrt(std::max(radius * radius - distance * distance, 0.0) /
                       (radius * radius - edge * edge));
    };
    for (std::size_t i = side == 0 ? 0 : ends[1]; i < (side == 0 ? ends[0] : detectors() - 1); ++i)
      tails_[i] = static_cast<T>(height(i + 1) - height(i));
  }
}

template <class T>
void Feldkamp<T>::filter(const View<const T>& rays, const Stretch& views, const Stretch& rows,
                         T* out) const {
  const ScanGrid& fan = grid_.fan;
  const auto per_focus = static_cast<T>(fan.detector_spacing / fan.source_to_detector);
  const auto fill = [&](std::size_t index, T* line, std::size_t /*worker*/) {
    const std::size_t view = index / rows.size();
    const std::size_t row = index % rows.size();
    const auto height = static_cast<T>(static_cast<double>(rows.begin() + row) - grid_.center_row);
    // The weighted row waits in the line's second half.
    dispatch([line, per_focus, height, in = &rays(view, row, 0), tails = tails_,
              shares = shares_ + (whole_turn_ ? 0 : views.begin() + view) * fan.detectors,
              center = static_cast<T>(fan.center), size = static_cast<int>(fan.detectors),
              first = static_cast<int>(added_before_), wide = static_cast<int>(detectors())] {
      T* weighted = line + wide;
#pragma omp simd
      for (int k = 0; k < size; ++k) {
        const T offset = static_cast<T>(k) - center;
        weighted[k] = shares[k] * in[k] /
                      std::sqrt(1 + (offset * offset + height * height) * per_focus * per_focus);
      }
      for (int i = 0; i < first; ++i) line[i] = weighted[0] * tails[i];
#pragma omp simd
      for (int k = 0; k < size - 1; ++k) line[first + k] = weighted[k + 1] - weighted[k];
      for (int i = first + size - 1; i < wide; ++i) line[i] = weighted[size - 1] * tails[i];
    });
    std::fill(line + detectors(), line + filter_.length(), T{0});
  };
  const auto take = [&](std::size_t index, T* line, std::size_t /*worker*/) {
    const auto arc = static_cast<T>(arcs_[views.begin() + index / rows.size()]);
    std::transform(line, line + detectors(), out + index * detectors(),
                   [arc](T value) { return arc * value; });
  };
  filter_.apply(views.size() * rows.size(), hilbert_, fill, take);
}

// Where a voxel's shadow leaves the panel, the object is taken to go on as in the outermost row.
template <class T>
Stretch Feldkamp<T>::band_for(const Stretch& slab) const {
  const Stretch panel = grid_.all_rows();
  const Stretch band = grid_.rows_seeing(slab).widened(1).within(panel.widened(panel.end / 2 + 2));
  return {std::min(band.first, panel.end - 1), std::max<std::ptrdiff_t>(band.end, 1)};
}

template <class T>
void Feldkamp<T>::run(const Shelved& sinograms, const Surroundings& around, SliceTaker<T> take) {
  shape_tails(around);
  ConeProjector<T>& projector = room_.projector;
  for_stretches(grid_.slices, room_.cut.depth, [&](const Stretch& slab) {
    const Stretch band = band_for(slab);
    const Stretch measured = band.within(grid_.all_rows());
    const ConeGrid part = wide_.part(slab, band);
    fill_array(room_.team, room_.slab, part.volume().size(), T{0});
    for_stretches(room_.views.count(), room_.cut.batch, [&](const Stretch& views) {
      projector.begin(part, part_of(room_.views.views(), views));
      for_stretches(measured.size(), ConeCut::rows, [&](const Stretch& piece) {
        const Stretch rows = piece.moved(measured.first);
        filter(room_.shelf.open(sinograms, views, rows, grid_.fan.detectors, room_.rays[0]), views,
               rows, room_.rays[1]);
        projector.load({0, rows.moved(-band.first).begin(), 0},
                       {room_.rays[1], {views.size(), rows.size(), detectors()}}, false);
      });
      projector.repeat_edges(measured.moved(-band.first));
      projector.add_shadows({room_.slab, part.volume()});
    });
    take(slab, room_.slab);
  });
}

MLBPGD_INSTANTIATE_CLASS(Feldkamp)

}  // namespace mlbpgd::detail
