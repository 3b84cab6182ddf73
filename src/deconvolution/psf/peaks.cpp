#include "deconvolution/psf/peaks.hpp"

#include <algorithm>
#include <cmath>

#include "core/simd.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t least_extent = 2 * surroundings + 1;

/// Of equal neighbours, the first in memory is the maximum.
bool is_maximum(const View<const float>& volume, const Index& at) {
  const float value = volume(at[0], at[1], at[2]);
  for (int i = 0; i < 27; ++i) {
    const Index next = moved(moved(moved(at, 0, i / 9 - 1), 1, i / 3 % 3 - 1), 2, i % 3 - 1);
    const Shape& shape = volume.shape();
    if (next[0] >= shape[0] || next[1] >= shape[1] || next[2] >= shape[2]) continue;
    const float other = volume(next[0], next[1], next[2]);
    if (other > value || (other == value && i < 13)) return false;
  }
  return true;
}

/// A slope adds nothing to it, and a ridge has next to none.
float height_at(const View<const float>& volume, const Index& at) {
  const int reach = surroundings;
  float height = HUGE_VALF;
  for (const auto& [rows, columns] :
       {std::pair{0, reach}, {reach, 0}, {reach - 1, reach - 1}, {reach - 1, 1 - reach}}) {
    height = std::min(height, near(volume, at, 0, 0, 0) - near(volume, at, 0, rows, columns) / 2 -
                                  near(volume, at, 0, -rows, -columns) / 2);
  }
  return height;
}

void bin(const View<const float>& fine, const View<float>& coarse, Team& team) {
  const Shape& shape = coarse.shape();
  const std::size_t depth = fine.shape()[0] == shape[0] ? 1 : 2;
  team.run(shape[0] * shape[1], [&](std::size_t line, std::size_t /*worker*/) {
    const std::size_t plane = depth * (line / shape[1]);
    const std::size_t row = 2 * (line % shape[1]);
    const float* a = &fine(plane, row, 0);
    const float* b = &fine(plane, row + 1, 0);
    const float* c = &fine(plane + depth - 1, row, 0);
    const float* d = &fine(plane + depth - 1, row + 1, 0);
    float* out = coarse.data() + line * shape[2];
    dispatch([=, columns = shape[2]]() MLBPGD_INLINE_LAMBDA {
#pragma omp simd
      for (std::size_t i = 0; i < columns; ++i) {
        out[i] = (a[2 * i] + b[2 * i] + c[2 * i] + d[2 * i] + a[2 * i + 1] + b[2 * i + 1] +
                  c[2 * i + 1] + d[2 * i + 1]) /
                 8;
      }
    });
  });
}

Status list_peaks(const View<const float>& volume, const Field& field, Scratch& scratch,
                  PeakList& list) {
  const PerAxis& size = list.bin;
  const double noise =
      std::max(typical_noise(volume), field.least_noise / std::sqrt(size[0] * size[1] * size[2]));
  const auto is_peak = [&](const Index& at) {
    return is_maximum(volume, at) && height_at(volume, at) > 0;
  };
  mark_prominent(volume, noise, scratch.team(), is_peak, field.marks);
  std::size_t count = 0;
  for_marked(volume.shape(), field.marks, [&](const Index& /*at*/) { ++count; });
  const Status status = scratch.carve([&](Arena& arena) { list.peaks = arena.take<Peak>(count); });
  if (!status) return status;
  for_marked(volume.shape(), field.marks, [&](const Index& at) {
    Peak& peak = list.peaks[list.count++];
    peak.height = height_at(volume, at);
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      peak.place[axis] = (static_cast<double>(at[axis]) + 0.5) * size[axis] - 0.5;
    }
  });
  std::sort(list.peaks, list.peaks + count, [](const Peak& a, const Peak& b) {
    return a.height != b.height ? a.height > b.height : a.place < b.place;
  });
  return {};
}

}  // namespace

Status find_peaks(const Field& field, Scratch& scratch, PeakLists& lists) {
  View<const float> volume = field.values;
  Status status = list_peaks(volume, field, scratch, lists[0]);
  for (std::size_t level = 1; status && level < lists.size(); ++level) {
    const Shape fine = volume.shape();
    const std::size_t depth = fine[0] >= least_extent ? 2 : 1;
    const Shape shape{fine[0] / depth, fine[1] / 2, fine[2] / 2};
    if (std::min(shape[1], shape[2]) < least_extent) break;
    float* values = nullptr;
    status = scratch.carve([&](Arena& arena) { values = arena.take<float>(shape.size()); });
    if (!status) break;
    bin(volume, {values, shape}, scratch.team());
    volume = {values, shape};
    const PerAxis& before = lists[level - 1].bin;
    lists[level].bin = {before[0] * static_cast<double>(depth), 2 * before[1], 2 * before[2]};
    status = list_peaks(volume, field, scratch, lists[level]);
  }
  return status;
}

}  // namespace mlbpgd::detail
