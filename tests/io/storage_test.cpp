// The ways in which HDF5 stores frames: which files they are in, and whether all are there.
#include "folder.hpp"
#include "hdf5_file.hpp"

namespace mlbpgd::io {
namespace {

namespace fs = std::filesystem;
using testing::Hdf5File;
using Pieces = std::vector<Hdf5File::Piece>;

struct StoredScan : Folder {
  void piece_together(const Pieces& pieces) const { Hdf5File("a.h5").pieced(data, shape, pieces); }

  /// As every value is 1, a 0 is one that was filled in.
  static void check_whole(const std::string& path = "a.h5") {
    BOOST_CHECK(check_image(path, {6, 4, 5}, "QYX", Values(120, 1)).warnings.empty());
  }

  std::string data = "exchange/data";
  Hdf5File::Shape shape{6, 4, 5};
  Hdf5File::Shape origin{0, 0, 0};
  std::string ones = std::string(120, '\1');
};

BOOST_FIXTURE_TEST_SUITE(storage, StoredScan)

BOOST_AUTO_TEST_CASE(one_missing_chunk_is_refused) {
  Hdf5File("a.h5").begun(data, shape, {5, 4, 5}, {1, 4, 5});
  check_unreadable("a.h5", "1 of the 6 frames that it needs, first of frame 5");
  Hdf5File("a.h5").begun(data, shape, {6, 3, 5}, {2, 3, 2});
  check_unreadable("a.h5", "only 9 of its 18 chunks");
}

BOOST_AUTO_TEST_CASE(a_source_must_hold_what_is_taken_from_it) {
  piece_together({{"raw.h5", shape, origin, origin}});
  Hdf5File("raw.h5").begun("frames", {5, 4, 5}, {5, 4, 5});
  check_unreadable("a.h5", "raw.h5) ends early");
  Hdf5File("raw.h5").begun("frames", {6, 3, 5}, {6, 3, 5});
  check_unreadable("a.h5", "raw.h5) ends early");
  Hdf5File("raw.h5").begun("frames", {20, 4, 5}, {7, 4, 5}, {1, 4, 5});
  check_whole();
  piece_together({{"raw.h5", shape, {2, 0, 0}, origin}});
  check_unreadable("a.h5", "first of frame 5");
}

BOOST_AUTO_TEST_CASE(a_gap_between_modules_is_no_missing_frame) {
  Hdf5File("raw.h5").begun("frames", shape, shape);
  const Hdf5File::Piece top{"raw.h5", {6, 2, 5}, origin, origin};
  piece_together({top, {"raw.h5", {6, 1, 5}, origin, {0, 3, 0}}});
  BOOST_CHECK(contains(read_image<float>("a.h5").warnings.at(0), "90 of its 120 values"));
  piece_together({top, {"raw.h5", {5, 1, 5}, origin, {0, 3, 0}}});
  check_unreadable("a.h5", "first of frame 5");
}

BOOST_AUTO_TEST_CASE(each_numbered_source_is_checked_and_is_an_input) {
  piece_together({{"raw%b.h5", {2, 4, 5}, origin, origin, 2}});
  for (const char* name : {"raw0.h5", "raw1.h5", "raw2.h5"})
    Hdf5File(name).begun("frames", {2, 4, 5}, {2, 4, 5});
  check_whole();
  const Inputs inputs = reading("a.h5");
  Hdf5File("raw2.h5").begun("frames", {2, 4, 5}, {1, 4, 5}, {1, 4, 5});
  check_unreadable("a.h5", "raw2.h5) claims");
  BOOST_CHECK(ends_with(inputs.changed_file(), "raw2.h5"));
}

BOOST_AUTO_TEST_CASE(raw_values_lie_beside_their_file_and_are_an_input) {
  fs::create_directory("visit");
  Hdf5File("visit/a.h5").raw(data, shape, "frames.bin");
  Hdf5File("visit/raw.h5").raw("frames", shape, "frames.bin");
  piece_together({{"visit/raw.h5", shape, origin, origin}});
  fs::create_symlink("visit/a.h5", "shortcut.h5");
  save("frames.bin", std::string(120, '\2'));
  for (const char* path : {"visit/a.h5", "shortcut.h5"}) {
    save("visit/frames.bin", ones);
    check_whole(path);
    BOOST_CHECK(!reading(path).file_at("visit/frames.bin").empty());
    save("visit/frames.bin", ones.substr(21));
    check_unreadable(path, "21 bytes too soon");
  }
  check_unreadable("a.h5", "HDF5_EXTFILE_PREFIX");
  fs::remove("visit/frames.bin");
  BOOST_CHECK(contains(read_image<float>("visit/a.h5").warnings.at(0), "working folder"));
  fs::remove("frames.bin");
  check_unreadable("visit/a.h5", "visit/frames.bin, which is missing");
}

BOOST_AUTO_TEST_CASE(sources_lie_beside_the_file_that_a_shortcut_leads_to) {
  fs::create_directories("visit");
  fs::create_directories("latest");
  Hdf5File("visit/a.h5").pieced(data, shape, {{"raw.h5", shape, origin, origin}});
  fs::create_symlink("../visit/a.h5", "latest/a.h5");
  Hdf5File("raw.h5").array("frames", shape, Values(120, 2));
  Hdf5File("visit/raw.h5").begun("frames", shape, shape);
  check_whole("latest/a.h5");
  fs::rename("visit/raw.h5", "latest/raw.h5");
  check_whole("latest/a.h5");
  BOOST_CHECK(contains(read_image<float>("visit/a.h5").warnings.at(0), "working folder"));
}

BOOST_AUTO_TEST_CASE(a_file_that_is_only_looked_into_is_protected_but_may_change) {
  Hdf5File("log.h5").list("current", {1});
  Hdf5File("raw.h5").begun("frames", shape, shape);
  Hdf5File("index.h5").link("next", "/frames", "raw.h5");
  Hdf5File("a.nxs")
      .link("entry/instrument/detector/data", "/next", "index.h5")
      .link("entry/ring", "/current", "log.h5");
  const Inputs inputs = reading("a.nxs");
  BOOST_CHECK(!inputs.file_at("log.h5").empty());
  Hdf5File("log.h5").list("current", {1, 2});
  BOOST_CHECK_EQUAL(inputs.changed_file(), "");
  Hdf5File("index.h5").link("next", "/frames", "other.h5");
  BOOST_CHECK(ends_with(inputs.changed_file(), "index.h5"));
}

BOOST_AUTO_TEST_CASE(half_a_flat_is_left_out) {
  Hdf5File("raw.h5").begun("frames", shape, shape);
  Hdf5File("a.h5")
      .begun(data, shape, shape)
      .pieced("exchange/data_white", {3, 4, 5},
              {{"raw.h5", {2, 4, 5}, origin, origin}, {"raw.h5", {1, 2, 5}, origin, {2, 0, 0}}});
  check_slices(std::move(Scan("a.h5").flats.value()), Values(40, 1));
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
