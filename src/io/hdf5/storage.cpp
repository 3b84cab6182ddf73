#include "io/hdf5/storage.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <cstdlib>
#include <map>
#include <set>

#include "io/hdf5/virtual_sources.hpp"
#include "io/limits.hpp"

namespace mlbpgd::io::hdf5 {
namespace {

/// Virtual datasets of virtual datasets; more than this is a loop.
constexpr int max_nesting = 8;

/// More missing chunks than this are a false claim, not frames that were never taken.
constexpr hsize_t most_missing_chunks = 1U << 20U;

Storage inspect(const Node& dataset, int nesting);

std::string lack_in(const Node& dataset, hsize_t present, hsize_t all, const char* what) {
  return concat(dataset.name(), " claims ", format_shape(dataset.shape()), " values, but only ",
                present, " of its ", all, ' ', what);
}

/// Refuses more frames than can be looked at one by one.
std::size_t frame_count(const Node& dataset) {
  const Extents shape = dataset.shape();
  const std::size_t frames = shape.empty() ? 1 : shape[0];
  if (frames > max_pages)
    refuse(dataset.name(), " claims ", frames, " frames; the limit is ", max_pages);
  return frames;
}

std::vector<bool> frames_with_missing_chunks(const Node& dataset,
                                             const std::vector<hsize_t>& chunk) {
  const Extents shape = dataset.shape();
  std::vector<bool> incomplete(frame_count(dataset));
  std::vector<hsize_t> corner(shape.size());
  while (corner[0] < shape[0]) {
    hsize_t bytes = 0;
    if (H5Dget_chunk_storage_size(dataset.id(), corner.data(), &bytes) < 0 || bytes == 0) {
      std::fill_n(incomplete.begin() + static_cast<std::ptrdiff_t>(corner[0]),
                  std::min<hsize_t>(chunk[0], shape[0] - corner[0]), true);
    }
    std::size_t axis = shape.size() - 1;
    while ((corner[axis] += chunk[axis]) >= shape[axis] && axis > 0) corner[axis--] = 0;
  }
  return incomplete;
}

Storage inspect_chunks(const Node& dataset, hid_t creation) {
  const Extents shape = dataset.shape();
  checked_size(shape);
  const std::size_t rank = shape.size();
  std::vector<hsize_t> chunk(rank, 1);
  checked(H5Pget_chunk(creation, static_cast<int>(rank), chunk.data()));
  hsize_t chunks = 1;
  for (std::size_t axis = 0; axis < rank; ++axis) {
    chunk[axis] = std::clamp<hsize_t>(chunk[axis], 1, shape[axis]);
    chunks *= (shape[axis] + chunk[axis] - 1) / chunk[axis];
  }
  Storage storage;
  hsize_t written = 0;
  checked(H5Dget_num_chunks(dataset.id(), Handle(H5Dget_space(dataset.id())), &written));
  if (written < chunks) {
    storage.cause = lack_in(dataset, written, chunks, "chunks were written");
    if (chunks - written > most_missing_chunks) refuse(storage.cause);
    storage.incomplete = written == 0 ? std::vector<bool>(frame_count(dataset), true)
                                      : frames_with_missing_chunks(dataset, chunk);
  }

  for (int i = 0; i < checked(H5Pget_nfilters(creation)); ++i) {
    std::array<char, 40> name{};
    const H5Z_filter_t filter =
        checked(H5Pget_filter2(creation, static_cast<unsigned>(i), nullptr, nullptr, nullptr,
                               name.size() - 1, name.data(), nullptr));
    if (H5Zfilter_avail(filter) <= 0) {
      refuse(dataset.name(), " needs the HDF5 filter ", excerpt(name.data()), " (", filter,
             "); name its plugin's folder in HDF5_PLUGIN_PATH");
    }
    if (rank > 2) storage.planes_together = chunk[rank - 3];
    if (rank > 1) storage.rows_together = chunk[rank - 2];
  }
  return storage;
}

Storage inspect_contiguous(const Node& dataset) {
  const Extents shape = dataset.shape();
  if (H5Dget_storage_size(dataset.id()) < checked_size(shape)) {
    refuse(dataset.name(), " claims ", format_shape(shape), " values that were never written");
  }
  Storage storage;
  const hsize_t all = checked_size(shape) * H5Tget_size(Handle(H5Dget_type(dataset.id())));
  hsize_t before = 0;
  for (const RawPart& part : raw_parts(dataset.id())) {
    const hsize_t needed = std::min(part.bytes, all - before);
    if (needed == 0) continue;
    const std::string place = concat(dataset.name(), " keeps its values in ", part.file.string());
    std::error_code error;
    const hsize_t size = std::filesystem::file_size(part.file, error);
    if (error) refuse(place, ", which is missing");
    dataset.note_read(part.file);
    if (const hsize_t present = size - std::min(size, part.offset); present < needed) {
      const hsize_t frame_bytes = all / frame_count(dataset);
      storage.incomplete.resize(frame_count(dataset));
      for (hsize_t frame = (before + present) / frame_bytes; frame * frame_bytes < before + needed;
           ++frame)
        storage.incomplete[frame] = true;
      if (storage.cause.empty())
        storage.cause = concat(place, ", which ends ", needed - present, " bytes too soon");
    }
    before += needed;
  }
  return storage;
}

/// libhdf5 keeps every source open, and takes one that it cannot open for one not yet written.
void allow_open_files(const Node& dataset, std::size_t files) {
  constexpr rlim_t spare = 64;
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || 2 * files + spare <= limit.rlim_cur) return;
  limit.rlim_cur = limit.rlim_max;
  if (files + spare > limit.rlim_max || setrlimit(RLIMIT_NOFILE, &limit) != 0) {
    refuse(dataset.name(), " is spread over ", files,
           " files, more than may be open at once; raise the limit of ulimit -n");
  }
}

/// libhdf5 opens a source anew, and then looks for its raw files in the working folder.
void check_raw_files_of_source(const Node& source) {
  if (std::getenv("HDF5_EXTFILE_PREFIX") != nullptr) return;
  for (const RawPart& part : raw_parts(source.id())) {
    if (std::error_code ignored; std::filesystem::equivalent(part.name, part.file, ignored))
      continue;
    refuse(source.name(), " keeps its values in ", part.file.string(),
           ", where libhdf5 looks only with HDF5_EXTFILE_PREFIX='${ORIGIN}'; set that");
  }
}

struct Source {
  std::string name;
  Extents shape;
  Storage storage;
};

Source inspect_source(const Node& dataset, const Mapping& mapping, int nesting) {
  const Node node = dataset.source(mapping.file, mapping.path);
  if (!node.is_dataset()) refuse(node.name(), " is not a dataset");
  frame_count(node);
  Source source{node.name(), node.shape(), inspect(node, nesting + 1)};
  check_raw_files_of_source(node);
  return source;
}

/// The values of both selections correspond in their order, whatever their shapes.
void mark_unfilled(const Source& source, const SelectedFrames& from, const SelectedFrames& to,
                   Storage& storage) {
  const hsize_t present = from.frames.size() * from.values_in_each;
  for (std::size_t i = 0; i < to.frames.size() && to.values_in_each > 0; ++i) {
    const hsize_t end = (i + 1) * to.values_in_each;
    bool lacks = end > present;
    if (!lacks) {
      for (hsize_t j = i * to.values_in_each / from.values_in_each; j * from.values_in_each < end;
           ++j)
        lacks = lacks || source.storage.lacks(from.frames[j]);
    }
    if (!lacks) continue;
    storage.incomplete[to.frames[i]] = true;
    if (!storage.cause.empty()) continue;
    storage.cause = end <= present ? source.storage.cause
                                   : concat(source.name, " ends early, at ",
                                            format_shape(source.shape), " values");
  }
}

/// What every frame lacks alike is no missing frame, but a gap between a detector's modules.
void mark_unmapped(const Node& dataset, const std::vector<hsize_t>& mapped, Storage& storage) {
  const hsize_t whole = checked_size(dataset.shape()) / mapped.size();
  const hsize_t most = std::min(*std::max_element(mapped.begin(), mapped.end()), whole);
  hsize_t total = 0;
  for (std::size_t frame = 0; frame < mapped.size(); ++frame) {
    total += std::min(mapped[frame], whole);
    if (mapped[frame] < most) storage.incomplete[frame] = true;
  }
  const std::string lack = lack_in(dataset, total, whole * mapped.size(), "values have a source");
  if (2 * most < whole) refuse(lack);
  if (most < whole) storage.warnings.push_back(lack);
  if (storage.cause.empty()) storage.cause = lack;
}

Storage inspect_sources(const Node& dataset, hid_t creation, int nesting) {
  if (nesting == max_nesting) refuse(dataset.name(), " is in a loop of virtual datasets");
  const Extents shape = dataset.shape();
  checked_size(shape);
  Storage storage;
  storage.incomplete.resize(frame_count(dataset));
  std::vector<hsize_t> mapped(storage.incomplete.size());
  std::map<std::pair<std::string, std::string>, Source> sources;
  std::set<std::string> files;
  for (const Mapping& mapping : mappings_of(creation, shape)) {
    files.insert(mapping.file);
    const auto [known, is_new] = sources.try_emplace({mapping.file, mapping.path});
    Source& source = known->second;
    if (is_new) {
      source = inspect_source(dataset, mapping, nesting);
      const Storage& part = source.storage;
      storage.planes_together = std::max(storage.planes_together, part.planes_together);
      storage.rows_together = std::max(storage.rows_together, part.rows_together);
      storage.warnings.insert(storage.warnings.end(), part.warnings.begin(), part.warnings.end());
    }
    const SelectedFrames to(mapping.to, shape);
    for (const std::size_t frame : to.frames) mapped[frame] += to.values_in_each;
    mark_unfilled(source, SelectedFrames(mapping.from, source.shape), to, storage);
  }
  allow_open_files(dataset, files.size());
  mark_unmapped(dataset, mapped, storage);
  return storage;
}

Storage inspect(const Node& dataset, int nesting) {
  dataset.note_read();
  const Handle creation(H5Dget_create_plist(dataset.id()));
  const H5D_layout_t layout = H5Pget_layout(creation);
  if (layout == H5D_CHUNKED) return inspect_chunks(dataset, creation);
  if (layout == H5D_VIRTUAL) return inspect_sources(dataset, creation, nesting);
  return layout == H5D_CONTIGUOUS ? inspect_contiguous(dataset) : Storage{};
}

}  // namespace

Storage inspect_storage(const Node& dataset) { return inspect(dataset, 0); }

}  // namespace mlbpgd::io::hdf5
