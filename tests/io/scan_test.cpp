#include "io/scan.hpp"

#include "folder.hpp"
#include "io/codec.hpp"
#include "io_config.hpp"

#if MLBPGD_HDF5
#include <hdf5.h>
#endif

namespace mlbpgd::io {
namespace {

/// A ramp that, like a compressed file, can only decode whole chunks, and counts that work.
struct ChunkedRamp : Decoder {
  ChunkedRamp(const Layout& chunked, std::size_t& counter) : rows_decoded(counter) {
    layout = chunked;
    header.shape = {layout.planes, layout.rows, layout.row_length};
  }

  void read(const Block& block, const Destination& destination) override {
    rows_decoded +=
        std::max(block.planes, layout.planes_together) * std::max(block.rows, layout.rows_together);
    Values rows(block.rows * layout.row_length);
    for (std::size_t i = 0; i < block.planes; ++i) {
      const std::size_t first =
          ((block.first_plane + i) * layout.rows + block.first_row) * layout.row_length;
      std::iota(rows.begin(), rows.end(), static_cast<double>(first));
      destination.from(i * rows.size()).store({Number::real, 64}, rows.data(), rows.size());
    }
  }

  std::size_t& rows_decoded;
};

BOOST_FIXTURE_TEST_SUITE(scans, Folder)

// At 6 MB, a band of all slices goes through the scratch file.
BOOST_AUTO_TEST_CASE(slices_cost_one_pass_however_the_file_is_chunked) {
  for (const auto& [planes, rows] : {std::pair<std::size_t, std::size_t>{1, 40}, {60, 1}, {6, 8}}) {
    std::size_t decoded = 0;
    auto decoder = std::make_unique<ChunkedRamp>(Layout{60, 40, 320, planes, rows}, decoded);
    check_slices(SliceReader("ramp", std::move(decoder)), ramp(60 * 40 * 320));
    BOOST_CHECK_EQUAL(decoded, 2 * 60 * 40);
  }
}

BOOST_AUTO_TEST_CASE(a_plain_array_is_a_scan_of_data_alone) {
  write_image("a.npy", {2, 3}, ramp(6).data());
  Scan scan("a.npy");
  BOOST_CHECK(!scan.flats && !scan.darks && !scan.slice_axis && scan.angles.empty());
  Values slice(6);
  scan.data.read(0, 0, slice.data());
  BOOST_CHECK(slice == ramp(6));
  check_refused("a.npy", "no slice 1", [&] { scan.data.read(0, 1, slice.data()); });
  write_image("a.npy", {1, 2, 1, 3}, slice.data());
  check_refused("a.npy", "three axes", [] { Scan("a.npy"); });
}

#if MLBPGD_HDF5
/// Writes /exchange, whose arrays are ramps.
class Exchange {
 public:
  ~Exchange() {
    H5Gclose(group_);
    H5Fclose(file_);
  }

  Exchange& add(const char* name, const std::vector<hsize_t>& shape,
                const std::vector<hsize_t>& chunk = {}, bool written = true) {
    const auto rank = static_cast<int>(shape.size());
    const hid_t space = H5Screate_simple(rank, shape.data(), nullptr);
    const hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    if (!chunk.empty()) {
      H5Pset_chunk(creation, rank, chunk.data());
      H5Pset_deflate(creation, 1);
    }
    const hid_t dataset =
        H5Dcreate2(group_, name, H5T_STD_U16BE, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    if (written) {
      const Values values = ramp(static_cast<std::size_t>(H5Sget_simple_extent_npoints(space)));
      H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values.data());
    }
    for (const hid_t id : {dataset, creation, space}) H5Idec_ref(id);
    return *this;
  }

  /// Sets one frame to 7.
  Exchange& fill(const char* name, hsize_t frame, hsize_t rows, hsize_t columns) {
    const hid_t dataset = H5Dopen2(group_, name, H5P_DEFAULT);
    const hid_t space = H5Dget_space(dataset);
    const hsize_t start[]{frame, 0, 0};
    const hsize_t count[]{1, rows, columns};
    H5Sselect_hyperslab(space, H5S_SELECT_SET, start, nullptr, count, nullptr);
    const hid_t memory = H5Screate_simple(3, count, nullptr);
    H5Dwrite(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT,
             Values(rows * columns, 7).data());
    for (const hid_t id : {memory, space, dataset}) H5Idec_ref(id);
    return *this;
  }

  Exchange& note(const char* dataset, const char* name, const char* text, bool variable) {
    const hid_t type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, variable ? H5T_VARIABLE : std::string_view(text).size());
    const hid_t space = H5Screate(H5S_SCALAR);
    const hid_t attribute = H5Acreate_by_name(group_, dataset, name, type, space, H5P_DEFAULT,
                                              H5P_DEFAULT, H5P_DEFAULT);
    H5Awrite(attribute, type, variable ? static_cast<const void*>(&text) : text);
    for (const hid_t id : {attribute, space, type}) H5Idec_ref(id);
    return *this;
  }

 private:
  hid_t file_ = H5Fcreate("a.h5", H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
  hid_t group_ = H5Gcreate2(file_, "exchange", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
};

BOOST_AUTO_TEST_CASE(data_exchange_gives_views_flats_darks_and_angles) {
  for (const auto& chunk : {std::vector<hsize_t>{}, {1, 5, 6}, {3, 2, 4}}) {
    Exchange()
        .add("data", {7, 5, 6}, chunk)
        .add("data_white", {3, 5, 6}, chunk)
        .add("data_dark", {5, 6})
        .add("theta", {7})
        .note("theta", "units", "Degrees", chunk.empty());
    Scan scan("a.h5");
    BOOST_CHECK(scan.slice_axis == 1U && scan.angles == ramp(7) &&
                scan.angle_unit == AngleUnit::degrees);
    BOOST_REQUIRE(scan.flats && scan.darks);
    check_slices(std::move(scan.data), ramp(210));
    check_slices(std::move(*scan.flats), ramp(90));
    check_slices(std::move(*scan.darks), ramp(30));
  }
  Exchange()
      .add("data", {7, 5, 6})
      .note("data", "axes", "y:theta:x", true)
      .add("theta", {5})
      .note("theta", "units", "rad", false);
  const Scan scan("a.h5");
  BOOST_CHECK(scan.slice_axis == 0U && scan.angle_unit == AngleUnit::radians && !scan.flats);
}

BOOST_AUTO_TEST_CASE(flats_may_keep_their_order_and_darks_be_unwritten) {
  Exchange()
      .add("data", {3, 5, 2})
      .note("data", "axes", "y:theta:x", true)
      .add("data_white", {2, 3, 2}, {1, 3, 2})
      .add("data_dark", {1, 3, 2}, {1, 3, 2}, false);
  Scan scan("a.h5");
  BOOST_CHECK(!scan.darks && contains(scan.data.header().warnings.at(0), "never written"));
  BOOST_REQUIRE(scan.flats);
  check_slices(std::move(*scan.flats), {0, 1, 6, 7, 2, 3, 8, 9, 4, 5, 10, 11});
}

BOOST_AUTO_TEST_CASE(only_frames_that_were_written_make_a_field) {
  for (const auto& chunk : {std::vector<hsize_t>{}, {1, 2, 3}, {4, 1, 3}}) {
    Exchange()
        .add("data", {4, 2, 3})
        .add("data_dark", {10, 2, 3}, chunk, false)
        .fill("data_dark", 1, 2, 3);
    Scan scan("a.h5");
    BOOST_REQUIRE(scan.darks && scan.darks->shape() == Extents({1, 2, 3}));
    check_slices(std::move(*scan.darks), Values(6, 7));
    BOOST_CHECK(contains(scan.data.header().warnings.at(0), "9 of the 10 dark frames"));
  }
  Exchange().add("data", {4, 2, 3}).add("data_white", {1, 2, 3}, {}, false);
  check_refused("a.h5", "never written; give --flat", [] { Scan("a.h5"); });
}

// Flats of 2 x 2 x 2 fit in any order, so only the attribute tells.
BOOST_AUTO_TEST_CASE(each_dataset_has_its_own_axes) {
  const Values swapped{0, 1, 4, 5, 2, 3, 6, 7};
  const auto check_flats = [](const char* data_axes, const char* flat_axes,
                              const Values& expected) {
    Exchange()
        .add("data", {2, 2, 2})
        .note("data", "axes", data_axes, true)
        .add("data_white", {2, 2, 2})
        .note("data_white", "axes", flat_axes, true);
    check_slices(std::move(Scan("a.h5").flats.value()), expected);
  };
  check_flats("theta:y:x", "y:theta_white:x", swapped);
  check_flats("y:theta:x", "y:theta_white:x", ramp(8));
  check_flats("y:theta:x", "theta_white:y:x", swapped);
  check_flats("y:theta:x", "", swapped);
  Exchange().add("data", {2, 3, 2}).note("data", "axes", "x:theta:y", true);
  Scan scan("a.h5");
  BOOST_CHECK(scan.slice_axis == 1U && scan.data.shape() == Extents({3, 2, 2}));
  check_slices(std::move(scan.data), {0, 6, 1, 7, 2, 8, 3, 9, 4, 10, 5, 11});
}

BOOST_AUTO_TEST_CASE(a_bad_scan_is_refused_by_its_cause) {
  const auto refused = [](const char* cause) {
    check_refused("a.h5", cause, [] { Scan("a.h5"); });
  };
  Exchange().add("other", {2});
  refused("no /exchange/data");
  Exchange().add("data", {7, 5, 6}).add("data_white", {3, 6, 5});
  refused("3 x 6 x 5, which does not fit /exchange/data of 7 x 5 x 6");
  Exchange().add("data", {9000, 9000, 9000}, {1, 900, 900}, false);
  refused("only 0 of its 900000 chunks");
  Exchange().add("data", {7, 5, 6}, {}, false);
  refused("never written");
  Exchange().add("data", {7, 5, 6});
  std::filesystem::resize_file("a.h5", std::filesystem::file_size("a.h5") - 100);
  refused("truncated");
}
#endif

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
