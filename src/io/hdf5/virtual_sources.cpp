#include "io/hdf5/virtual_sources.hpp"

#include <algorithm>
#include <numeric>
#include <set>

#include "io/limits.hpp"

namespace mlbpgd::io::hdf5 {
namespace {

/// Evenly spaced blocks along each axis. A count or a block may be H5S_UNLIMITED.
struct Slab {
  explicit Slab(hid_t selection) {
    checked(H5Sget_regular_hyperslab(selection, start.data(), stride.data(), count.data(),
                                     block.data()));
  }

  /// Calls visit(first, length) for the part of each block that lies within the extent.
  template <class Visit>
  void for_blocks(std::size_t axis, hsize_t extent, const Visit& visit) const {
    hsize_t first = start[axis];
    for (hsize_t i = 0; i < count[axis] && first < extent; ++i) {
      visit(first, std::min(block[axis], extent - first));
      first += std::clamp<hsize_t>(stride[axis], 1, extent);
    }
  }

  std::array<hsize_t, H5S_MAX_RANK> start{}, stride{}, count{}, block{};
};

bool is_slab(hid_t selection) {
  return H5Sget_select_type(selection) == H5S_SEL_HYPERSLABS &&
         checked(H5Sis_regular_hyperslab(selection)) > 0;
}

template <class Query>
std::string stored_name(Query query, hid_t creation, std::size_t index) {
  std::vector<char> name(static_cast<std::size_t>(checked(query(creation, index, nullptr, 0))) + 1);
  checked(query(creation, index, name.data(), name.size()));
  return name.data();
}

std::string member_name(const std::string& pattern, hsize_t member) {
  std::string name;
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    const bool escape = pattern[i] == '%' && contains("b%", pattern[i + 1]);
    if (escape) ++i;
    name += escape && pattern[i] == 'b' ? concat(member) : concat(pattern[i]);
  }
  return name;
}

}  // namespace

SelectedFrames::SelectedFrames(hid_t selection, const Extents& shape) {
  const std::size_t length = shape.empty() ? 1 : shape[0];
  const auto add = [&](hsize_t first, hsize_t count) {
    frames.resize(frames.size() + count);
    std::iota(frames.end() - static_cast<std::ptrdiff_t>(count), frames.end(), first);
  };
  const H5S_sel_type type = H5Sget_select_type(selection);
  if (type == H5S_SEL_NONE) return;
  if (type == H5S_SEL_ALL) {
    add(0, length);
    values_in_each = checked_size(shape) / length;
    return;
  }
  const std::size_t rank = shape.size();
  if (static_cast<std::size_t>(checked(H5Sget_simple_extent_ndims(selection))) != rank)
    refuse("has a virtual dataset that does not fit its source of ", format_shape(shape));
  if (is_slab(selection)) {
    const Slab slab(selection);
    slab.for_blocks(0, length, add);
    values_in_each = 1;
    for (std::size_t axis = 1; axis < rank; ++axis) {
      hsize_t across = 0;
      slab.for_blocks(axis, shape[axis], [&](hsize_t, hsize_t count) { across += count; });
      values_in_each *= across;
    }
    return;
  }
  // Each block is its first corner and its last.
  const auto blocks = static_cast<hsize_t>(checked(H5Sget_select_hyper_nblocks(selection)));
  std::vector<hsize_t> corners(2 * rank * blocks);
  checked(H5Sget_select_hyper_blocklist(selection, 0, blocks, corners.data()));
  std::set<std::size_t> touched;
  hsize_t values = 0;
  for (std::size_t at = 0; at < corners.size(); at += 2 * rank) {
    hsize_t volume = 1;
    for (std::size_t axis = 0; axis < rank; ++axis) {
      const hsize_t end = std::min<hsize_t>(corners[at + rank + axis] + 1, shape[axis]);
      volume *= end - std::min(corners[at + axis], end);
    }
    for (hsize_t frame = corners[at]; frame <= corners[at + rank] && frame < length; ++frame)
      touched.insert(frame);
    values += volume;
  }
  frames.assign(touched.begin(), touched.end());
  values_in_each = frames.empty() ? 0 : values / frames.size();
}

std::vector<Mapping> mappings_of(hid_t creation, const Extents& shape) {
  std::size_t count = 0;
  checked(H5Pget_virtual_count(creation, &count));
  std::vector<Mapping> mappings;
  for (std::size_t i = 0; i < count; ++i) {
    const std::string file = stored_name(H5Pget_virtual_filename, creation, i);
    const std::string path = stored_name(H5Pget_virtual_dsetname, creation, i);
    const Handle from(H5Pget_virtual_srcspace(creation, i));
    const Handle to(H5Pget_virtual_vspace(creation, i));
    if (member_name(file + path, 0) == member_name(file + path, 1)) {
      mappings.push_back({member_name(file, 0), member_name(path, 0), from, to});
      continue;
    }
    // Each member fills one block along the axis that has no end.
    const Slab all(to);
    const auto axis = static_cast<std::size_t>(
        std::max_element(all.count.begin(), all.count.end()) - all.count.begin());
    hsize_t member = 0;
    all.for_blocks(axis, shape.at(axis), [&](hsize_t first, hsize_t /*length*/) {
      Slab one = all;
      one.start[axis] = first;
      one.count[axis] = 1;
      const Handle place(H5Scopy(to));
      checked(H5Sselect_hyperslab(place, H5S_SELECT_SET, one.start.data(), one.stride.data(),
                                  one.count.data(), one.block.data()));
      mappings.push_back({member_name(file, member), member_name(path, member), from, place});
      ++member;
    });
  }
  return mappings;
}

}  // namespace mlbpgd::io::hdf5
