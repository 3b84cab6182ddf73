// Writes the HDF5 files that tests read. Groups on the way to a path are made as needed.
#pragma once

#include <hdf5.h>

#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <string>
#include <vector>

namespace mlbpgd::testing {

class Hdf5File {
 public:
  using Shape = std::vector<hsize_t>;

  /// Whole frames of a dataset, for a virtual one.
  struct Source {
    std::string file;
    std::string path;
    hsize_t frames;
  };

  explicit Hdf5File(const std::string& path)
      : file_(own(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT))),
        links_(own(H5Pcreate(H5P_LINK_CREATE))) {
    H5Pset_create_intermediate_group(links_, 1);
  }
  Hdf5File(const Hdf5File&) = delete;
  Hdf5File& operator=(const Hdf5File&) = delete;
  ~Hdf5File() {
    for (auto id = ids_.rbegin(); id != ids_.rend(); ++id) H5Idec_ref(*id);
  }

  Hdf5File& group(const std::string& path, const char* nexus_class) {
    own(H5Gcreate2(file_, path.c_str(), links_, H5P_DEFAULT, H5P_DEFAULT));
    return note(path, "NX_class", nexus_class);
  }

  /// Compressed if it has a `chunk`.
  Hdf5File& array(const std::string& path, const Shape& shape, const std::vector<double>& values,
                  const Shape& chunk = {}) {
    const hid_t creation = own(H5Pcreate(H5P_DATASET_CREATE));
    if (!chunk.empty()) {
      H5Pset_chunk(creation, static_cast<int>(chunk.size()), chunk.data());
      H5Pset_deflate(creation, 1);
    }
    H5Dwrite(create(path, H5T_IEEE_F64LE, shape, creation), H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL,
             H5P_DEFAULT, values.data());
    return *this;
  }

  Hdf5File& list(const std::string& path, const std::vector<double>& values) {
    return array(path, {values.size()}, values);
  }

  Hdf5File& text(const std::string& path, const char* text) {
    const hid_t type = string_type(text, true);
    H5Dwrite(create(path, type, {}, H5P_DEFAULT), type, H5S_ALL, H5S_ALL, H5P_DEFAULT,
             static_cast<const void*>(&text));
    return *this;
  }

  Hdf5File& note(const std::string& path, const char* name, const char* text,
                 bool variable = false) {
    const hid_t type = string_type(text, variable);
    const hid_t attribute = own(H5Acreate_by_name(file_, path.c_str(), name, type, space({}),
                                                  H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
    H5Awrite(attribute, type, variable ? static_cast<const void*>(&text) : text);
    return *this;
  }

  /// A soft link, or an external one to `file`.
  Hdf5File& link(const std::string& path, const char* target, const char* file = nullptr) {
    BOOST_REQUIRE(
        (file == nullptr
             ? H5Lcreate_soft(target, file_, path.c_str(), links_, H5P_DEFAULT)
             : H5Lcreate_external(file, target, file_, path.c_str(), links_, H5P_DEFAULT)) >= 0);
    return *this;
  }

  /// A virtual dataset of one source after another.
  Hdf5File& joined(const std::string& path, const Shape& shape,
                   const std::vector<Source>& sources) {
    const hid_t creation = own(H5Pcreate(H5P_DATASET_CREATE));
    Shape start(3, 0);
    for (const Source& source : sources) {
      const Shape part{source.frames, shape[1], shape[2]};
      const hid_t place = space(shape);
      H5Sselect_hyperslab(place, H5S_SELECT_SET, start.data(), nullptr, part.data(), nullptr);
      H5Pset_virtual(creation, place, source.file.c_str(), source.path.c_str(), space(part));
      start[0] += source.frames;
    }
    create(path, H5T_IEEE_F64LE, shape, creation);
    return *this;
  }

  /// A box of `size` at `from` in a source, and at `to` here. It recurs every `period` frames here
  /// without end, unless that is 0.
  struct Piece {
    std::string file;
    Shape size;
    Shape from;
    Shape to;
    hsize_t period = 0;
  };

  /// A virtual dataset whose sources are called "frames".
  Hdf5File& pieced(const std::string& path, const Shape& shape, const std::vector<Piece>& pieces) {
    const hid_t creation = own(H5Pcreate(H5P_DATASET_CREATE));
    const Shape most{H5S_UNLIMITED, shape[1], shape[2]};
    const hid_t whole = own(H5Screate_simple(3, shape.data(), most.data()));
    for (const Piece& piece : pieces) {
      const Shape stride{std::max(piece.period, piece.size[0]), piece.size[1], piece.size[2]};
      const Shape count{piece.period > 0 ? H5S_UNLIMITED : 1, 1, 1};
      const hid_t to = own(H5Scopy(whole));
      H5Sselect_hyperslab(to, H5S_SELECT_SET, piece.to.data(), stride.data(), count.data(),
                          piece.size.data());
      const hid_t from = own(H5Scopy(whole));
      H5Sselect_hyperslab(from, H5S_SELECT_SET, piece.from.data(), nullptr, piece.size.data(),
                          nullptr);
      BOOST_REQUIRE(H5Pset_virtual(creation, to, piece.file.c_str(), "frames", from) >= 0);
    }
    own(H5Dcreate2(file_, path.c_str(), H5T_IEEE_F64LE, whole, links_, creation, H5P_DEFAULT));
    return *this;
  }

  /// Only a box of `size` at its origin is written, with ones.
  Hdf5File& begun(const std::string& path, const Shape& shape, const Shape& size,
                  const Shape& chunk = {}) {
    const hid_t creation = own(H5Pcreate(H5P_DATASET_CREATE));
    if (!chunk.empty()) H5Pset_chunk(creation, 3, chunk.data());
    const hid_t place = space(shape);
    H5Sselect_hyperslab(place, H5S_SELECT_SET, Shape(3, 0).data(), nullptr, size.data(), nullptr);
    H5Dwrite(create(path, H5T_IEEE_F64LE, shape, creation), H5T_NATIVE_DOUBLE, space(size), place,
             H5P_DEFAULT, std::vector<double>(size[0] * size[1] * size[2], 1).data());
    return *this;
  }

  /// Bytes that lie in `file`, which is left to the caller.
  Hdf5File& raw(const std::string& path, const Shape& shape, const char* file) {
    const hid_t creation = own(H5Pcreate(H5P_DATASET_CREATE));
    H5Pset_external(creation, file, 0, H5F_UNLIMITED);
    create(path, H5T_STD_U8LE, shape, creation);
    return *this;
  }

 private:
  hid_t own(hid_t id) {
    BOOST_REQUIRE(id >= 0);
    return ids_.emplace_back(id);
  }

  hid_t space(const Shape& shape) {
    return own(H5Screate_simple(static_cast<int>(shape.size()), shape.data(), nullptr));
  }

  hid_t create(const std::string& path, hid_t type, const Shape& shape, hid_t creation) {
    return own(H5Dcreate2(file_, path.c_str(), type, space(shape), links_, creation, H5P_DEFAULT));
  }

  hid_t string_type(const std::string& text, bool variable) {
    const hid_t type = own(H5Tcopy(H5T_C_S1));
    H5Tset_size(type, variable ? H5T_VARIABLE : text.size());
    return type;
  }

  std::vector<hid_t> ids_;
  hid_t file_;
  hid_t links_;
};

}  // namespace mlbpgd::testing
