#include "io/hdf5/storage.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <set>

#include "io/limits.hpp"

namespace mlbpgd::io::hdf5 {
namespace {

/// Virtual datasets of virtual datasets; more than this is a loop.
constexpr int max_nesting = 8;

/// More missing chunks than this are a false claim, not frames that were never taken.
constexpr hsize_t most_allowed_gaps = 1U << 20U;

Storage inspect(const Node& dataset, int nesting, Gaps gaps = Gaps::checked);

/// A little that is missing may be a scan that was stopped early.
void note_lack(const Node& dataset, hsize_t present, hsize_t all, const char* what,
               Storage& storage, Gaps gaps = Gaps::checked) {
  if (present >= all) return;
  const std::string lack = concat(dataset.name(), " claims ", format_shape(dataset.shape()),
                                  " values, but only ", present, " of its ", all, ' ', what);
  const bool allowed = gaps == Gaps::allowed && all - present <= most_allowed_gaps;
  if (2 * present < all && !allowed) refuse(lack);
  storage.warnings.push_back(lack);
}

Storage inspect_chunks(const Node& dataset, hid_t creation, Gaps gaps) {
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
  note_lack(dataset, written, chunks, "chunks were written", storage, gaps);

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

void check_contiguous(const Node& dataset, hid_t creation) {
  const Extents shape = dataset.shape();
  if (H5Dget_storage_size(dataset.id()) < checked_size(shape)) {
    refuse(dataset.name(), " claims ", format_shape(shape), " values that were never written");
  }
  if (dataset.search() != Search::beside_file) return;
  for (int i = 0; i < checked(H5Pget_external_count(creation)); ++i) {
    std::array<char, 4096> name{};
    checked(H5Pget_external(creation, static_cast<unsigned>(i), name.size() - 1, name.data(),
                            nullptr, nullptr));
    const std::filesystem::path file = dataset.folder() / name.data();
    std::error_code ignored;
    if (!std::filesystem::is_regular_file(file, ignored)) {
      refuse(dataset.name(), " keeps its values in ", file.string(), ", which is missing");
    }
  }
}

/// The name of a source's file or dataset. Of a numbered series ("%b"), the first.
template <class Query>
std::string source_name(Query query, hid_t creation, std::size_t index) {
  std::vector<char> stored(static_cast<std::size_t>(checked(query(creation, index, nullptr, 0))) +
                           1);
  checked(query(creation, index, stored.data(), stored.size()));
  std::string name;
  for (std::size_t i = 0; i + 1 < stored.size(); ++i) {
    const bool escape = stored[i] == '%' && contains("b%", stored[i + 1]);
    if (escape) ++i;
    name += escape && stored[i] == 'b' ? '0' : stored[i];
  }
  return name;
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

Storage inspect_sources(const Node& dataset, hid_t creation, int nesting) {
  if (nesting == max_nesting) refuse(dataset.name(), " is in a loop of virtual datasets");
  std::size_t count = 0;
  checked(H5Pget_virtual_count(creation, &count));
  Storage storage;
  std::set<std::pair<std::string, std::string>> sources;
  std::set<std::string> files;
  hsize_t mapped = 0;
  for (std::size_t i = 0; i < count; ++i) {
    // A mapping without an end has no count; it grows with its source.
    const hssize_t values = H5Sget_select_npoints(Handle(H5Pget_virtual_vspace(creation, i)));
    mapped += values < 0 ? max_values : static_cast<hsize_t>(values);
    const std::string file = source_name(H5Pget_virtual_filename, creation, i);
    const std::string path = source_name(H5Pget_virtual_dsetname, creation, i);
    files.insert(file);
    if (!sources.emplace(file, path).second) continue;
    const Node source = dataset.source(file, path);
    if (!source.is_dataset()) refuse(source.name(), " is not a dataset");
    const Storage part = inspect(source, nesting + 1);
    storage.planes_together = std::max(storage.planes_together, part.planes_together);
    storage.rows_together = std::max(storage.rows_together, part.rows_together);
    storage.warnings.insert(storage.warnings.end(), part.warnings.begin(), part.warnings.end());
  }
  allow_open_files(dataset, files.size());
  note_lack(dataset, mapped, checked_size(dataset.shape()), "values have a source", storage);
  return storage;
}

Storage inspect(const Node& dataset, int nesting, Gaps gaps) {
  const Handle creation(H5Dget_create_plist(dataset.id()));
  const H5D_layout_t layout = H5Pget_layout(creation);
  if (layout == H5D_CHUNKED) return inspect_chunks(dataset, creation, gaps);
  if (layout == H5D_VIRTUAL) return inspect_sources(dataset, creation, nesting);
  if (layout == H5D_CONTIGUOUS) check_contiguous(dataset, creation);
  return {};
}

}  // namespace

Storage inspect_storage(const Node& dataset, Gaps gaps) { return inspect(dataset, 0, gaps); }

}  // namespace mlbpgd::io::hdf5
