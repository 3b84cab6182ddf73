// Reads the arrays under /exchange of a Data Exchange file, through libhdf5.
#include <hdf5.h>

#include <algorithm>
#include <array>
#include <cstdio>

#include "io/codec.hpp"
#include "io/limits.hpp"
#include "io/refusal.hpp"

namespace mlbpgd::io {
namespace {

/// Refuses with the innermost cause if a call of libhdf5 failed.
template <class Result>
Result checked(Result result) {
  if (result >= 0) return result;
  std::array<char, 200> cause{};
  const auto innermost = [](unsigned depth, const H5E_error2_t* error, void* text) -> herr_t {
    if (depth == 0) std::snprintf(static_cast<char*>(text), sizeof cause, "%s", error->desc);
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, innermost, cause.data());
  refuse("cannot be read as HDF5: ", cause.data());
}

/// Owns an identifier of any kind.
class Handle {
 public:
  explicit Handle(hid_t id) : id_(checked(id)) {}
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() { H5Idec_ref(id_); }

  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

using File = std::shared_ptr<const Handle>;

bool holds(hid_t file, const std::string& name) {
  return checked(H5Lexists(file, "/exchange", H5P_DEFAULT)) > 0 &&
         checked(H5Lexists(file, ("/exchange/" + name).c_str(), H5P_DEFAULT)) > 0;
}

class Hdf5Decoder : public Decoder {
 public:
  Hdf5Decoder(File file, const std::string& name)
      : file_(std::move(file)),
        name_("/exchange/" + name),
        dataset_(H5Dopen2(*file_, name_.c_str(), H5P_DEFAULT)) {
    const H5T_class_t kind = H5Tget_class(Handle(H5Dget_type(dataset_)));
    if (kind != H5T_INTEGER && kind != H5T_FLOAT) refuse(name_, " does not hold real numbers");
    const Handle space(H5Dget_space(dataset_));
    rank_ = checked(H5Sget_simple_extent_ndims(space));
    if (rank_ > 3) refuse(name_, " has ", rank_, " axes; a scan has at most 3");
    std::array<hsize_t, 3> extents{1, 1, 1};
    checked(H5Sget_simple_extent_dims(space, extents.data(), nullptr));
    header.shape.assign(extents.begin(), extents.begin() + std::max(rank_, 1));
    header.metadata.axes = unnamed_axes(header.shape.size());
    layout = layout_of(header);

    const Handle creation(H5Dget_create_plist(dataset_));
    if (H5Pget_layout(creation) == H5D_CHUNKED) {
      inspect_chunks(creation, space);
    } else if (H5Pget_layout(creation) == H5D_CONTIGUOUS &&
               H5Dget_storage_size(dataset_) < checked_size(header.shape)) {
      refuse(name_, " claims ", format_shape(header.shape), " values that were never written");
    }
  }

  void read(const Block& block, const Destination& destination) override {
    const std::array<hsize_t, 3> start{block.first_plane, block.first_row, 0};
    const std::array<hsize_t, 3> count{block.planes, block.rows, layout.row_length};
    const Handle stored(H5Dget_space(dataset_));
    const int skipped = 3 - rank_;
    if (rank_ > 0) {
      checked(H5Sselect_hyperslab(stored, H5S_SELECT_SET, &start[skipped], nullptr, &count[skipped],
                                  nullptr));
    }
    const Handle memory(H5Screate_simple(rank_, count.data() + skipped, nullptr));
    const hid_t type =
        destination.value_bytes() == sizeof(float) ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
    checked(H5Dread(dataset_, type, memory, stored, H5P_DEFAULT,
                    destination.claim(block.planes * block.rows * layout.row_length)));
  }

  std::unique_ptr<Decoder> sibling(const std::string& name) override {
    return holds(*file_, name) ? std::make_unique<Hdf5Decoder>(file_, name) : nullptr;
  }

  std::string attribute(const std::string& name) override {
    if (checked(H5Aexists(dataset_, name.c_str())) == 0) return {};
    const Handle attribute(H5Aopen(dataset_, name.c_str(), H5P_DEFAULT));
    const Handle type(H5Aget_type(attribute));
    if (H5Tget_class(type) != H5T_STRING ||
        H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1) {
      return {};
    }
    if (checked(H5Tis_variable_str(type)) > 0) {
      char* text = nullptr;
      checked(H5Aread(attribute, type, static_cast<void*>(&text)));
      const std::unique_ptr<char, herr_t (*)(void*)> owner(text, H5free_memory);
      return text == nullptr ? "" : text;
    }
    std::vector<char> text(H5Tget_size(type) + 1);
    checked(H5Aread(attribute, type, text.data()));
    return text.data();
  }

 private:
  void inspect_chunks(hid_t creation, hid_t space) {
    std::array<hsize_t, 3> chunk{1, 1, 1};
    checked(H5Pget_chunk(creation, rank_, chunk.data() + (3 - rank_)));
    const std::array<hsize_t, 3> whole{layout.planes, layout.rows, layout.row_length};
    hsize_t chunks = 1;
    for (std::size_t axis = 0; axis < 3; ++axis) {
      chunk[axis] = std::clamp<hsize_t>(chunk[axis], 1, whole[axis]);
      chunks *= (whole[axis] + chunk[axis] - 1) / chunk[axis];
    }
    // libhdf5 would fill the rest in without a word.
    hsize_t written = 0;
    checked(H5Dget_num_chunks(dataset_, space, &written));
    const std::string lack =
        concat(name_, " claims ", format_shape(header.shape), " values, but only ", written,
               " of its ", chunks, " chunks were written");
    if (2 * written < chunks) refuse(lack);
    if (written < chunks) header.warnings.push_back(lack);

    for (int i = 0; i < checked(H5Pget_nfilters(creation)); ++i) {
      std::array<char, 40> name{};
      const H5Z_filter_t filter =
          checked(H5Pget_filter2(creation, static_cast<unsigned>(i), nullptr, nullptr, nullptr,
                                 name.size() - 1, name.data(), nullptr));
      if (H5Zfilter_avail(filter) <= 0) {
        refuse(name_, " needs the HDF5 filter ", excerpt(name.data()), " (", filter,
               "); name its plugin's folder in HDF5_PLUGIN_PATH");
      }
      layout.planes_together = chunk[0];
      layout.rows_together = chunk[1];
    }
  }

  File file_;
  std::string name_;
  Handle dataset_;
  int rank_ = 0;
};

std::unique_ptr<Decoder> open_scan(
    InputFile input) {  // NOLINT(performance-unnecessary-value-param)
  // libhdf5 prints its errors, and after a damaged file its clean-up at exit prints too.
  H5dont_atexit();
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  // Without caches it reads only the rows asked for; SliceReader asks for compressed chunks whole.
  const Handle access(H5Pcreate(H5P_FILE_ACCESS));
  checked(H5Pset_cache(access, 0, 0, 0, 0));
  checked(H5Pset_sieve_buf_size(access, 0));
  const auto file =
      std::make_shared<const Handle>(H5Fopen(input.path().c_str(), H5F_ACC_RDONLY, access));
  if (!holds(*file, "data")) refuse("is HDF5, but not Data Exchange: it has no /exchange/data");
  return std::make_unique<Hdf5Decoder>(file, "data");
}

}  // namespace
}  // namespace mlbpgd::io

void mlbpgd_codec(mlbpgd::io::Codec* codec) { codec->open = mlbpgd::io::open_scan; }
