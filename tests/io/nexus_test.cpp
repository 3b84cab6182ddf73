#include <cmath>

#include "folder.hpp"
#include "hdf5_file.hpp"
#include "support/sample_data.hpp"

namespace mlbpgd::io {
namespace {

namespace fs = std::filesystem;
using testing::Hdf5File;

constexpr std::size_t frame_values = 4 * 5;

/// Those frames of a ramp.
Values frames(const std::vector<std::size_t>& indices) {
  Values values;
  for (const std::size_t frame : indices) {
    for (const double value : ramp(frame_values)) {
      values.push_back(value + static_cast<double>(frame * frame_values));
    }
  }
  return values;
}

/// Ten frames of 4 x 5, of which 2, 3, 5 and 7 are projections.
struct NexusFiles : Folder {
  /// All of an NXtomo entry but its frames and angles.
  Hdf5File& outline(Hdf5File&& file, const std::string& entry = "scan7") const {
    return file.group(entry, "NXentry")
        .text(entry + "/definition", "NXtomo")
        .group(entry + "/beamline", "NXinstrument")
        .group(entry + "/beamline/camera", "NXdetector")
        .group(entry + "/stage", "NXsample")
        .list(entry + "/beamline/camera/image_key", keys);
  }

  /// No definition, and a detector that is no camera.
  Hdf5File& beamline(Hdf5File&& file) const {
    return file.group("entry", "NXentry")
        .group("entry/instrument", "NXinstrument")
        .group("entry/instrument/counter", "NXdetector")
        .array("entry/instrument/counter/data", {10, 1, 1}, ramp(10))
        .list("entry/instrument/counter/image_key", keys)
        .group("entry/instrument/imaging", "NXdetector")
        .link("entry/instrument/imaging/data", "/frames", "raw.h5")
        .list("entry/instrument/imaging/image_key", keys)
        .group("entry/imaging", "NXdata")
        .link("entry/imaging/current", "/current", "lost.h5")
        .list("entry/imaging/temperature", {0, 0, 100, 200, 0, 300, 0, 900, 0, 0})
        .note("entry/imaging/temperature", "units", "degC")
        .list("entry/imaging/rot_x", Values(10, 3));
  }

  void check_scan(const std::string& path) const {
    Scan scan(path);
    BOOST_CHECK(scan.slice_axis == 1U && scan.angles == view_angles);
    BOOST_REQUIRE(scan.flats && scan.darks);
    BOOST_REQUIRE_EQUAL(format_shape(scan.data.shape()), "4 x 4 x 5");
    check_slices(std::move(scan.data), frames({2, 3, 5, 7}));
    check_slices(std::move(*scan.flats), frames({1, 6, 8}));
    check_slices(std::move(*scan.darks), frames({0, 9}));
  }

  static void refused(const std::string& cause, const std::string& path = "a.nxs") {
    check_refused(path, cause, [&] { const Scan scan(path); });
  }

  static bool warns(const std::string& text) {
    const Scan scan("a.nxs");
    const auto& warnings = scan.data.header().warnings;
    return warnings.size() == 1 && contains(warnings[0], text);
  }

  std::string data = "scan7/beamline/camera/data";
  std::string rotation = "scan7/stage/rotation_angle";
  Hdf5File::Shape shape{10, 4, 5};
  Values values = ramp(200);
  Values keys{2, 1, 0, 0, 3, 0, 1, 0, 1, 2};
  Values frame_angles{NAN, 0, 0, 45, 50, 90, 90, 135, 135, NAN};
  Values view_angles{0, 45, 90, 135};
};

BOOST_FIXTURE_TEST_SUITE(nexus, NexusFiles)

BOOST_AUTO_TEST_CASE(image_key_sorts_interleaved_frames) {
  for (const auto& chunk : {Hdf5File::Shape{}, {1, 4, 5}, {4, 2, 3}, {10, 1, 5}}) {
    for (const Values& angles : {frame_angles, view_angles}) {
      outline(Hdf5File("a.dat")).array(data, shape, values, chunk).list(rotation, angles);
      check_scan("a.dat");
    }
    check_image("a.dat", {4, 4, 5}, "QYX", frames({2, 3, 5, 7}));
  }
}

BOOST_AUTO_TEST_CASE(alignment_frames_are_left_out) {
  const Values control{2, 1, 0, 0, -1, 0, 1, 0, 1, 2};
  keys[4] = 0;
  outline(Hdf5File("a.nx"))
      .array(data, shape, values)
      .list(rotation, frame_angles)
      .list("scan7/beamline/camera/image_key_control", control);
  check_scan("a.nx");
}

BOOST_AUTO_TEST_CASE(units_are_read_in_every_spelling) {
  for (const char* unit : {"deg", "degree", "Degrees", "rad", "radian", "radians ", "mm"}) {
    for (const bool variable : {false, true}) {
      outline(Hdf5File("a.nxs"))
          .array(data, shape, values)
          .list(rotation, view_angles)
          .note(rotation, "units", unit, variable);
      if (unit[0] == 'm') {
        refused("'mm', not in degrees or radians");
      } else {
        BOOST_CHECK(Scan("a.nxs").angle_unit ==
                    (unit[0] == 'r' ? AngleUnit::radians : AngleUnit::degrees));
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(links_are_followed_from_their_own_file) {
  fs::create_directories("visit/raw");
  Hdf5File("visit/raw/frames.h5").array("stored", shape, values).link("a/frames", "/stored");
  Hdf5File("visit/raw/index.h5").link("next", "/a", "frames.h5");
  Hdf5File("visit/motor.h5").list("theta", frame_angles);
  outline(Hdf5File("visit/a.nxs"))
      .link("raw", "/next", "raw/index.h5")
      .link(data, "/raw/frames")
      .link(rotation, "theta", "/where/it/was/measured/motor.h5");
  check_scan("visit/a.nxs");
  fs::create_symlink("visit/a.nxs", "shortcut.nxs");
  check_scan("shortcut.nxs");

  // A file of the same name in the working folder is another scan's.
  fs::rename("visit/motor.h5", "motor.h5");
  refused("motor.h5, which is missing", "visit/a.nxs");
  BOOST_CHECK(Scan("visit/a.nxs", ScanParts{false}).flats.has_value());
  fs::rename("visit/raw/frames.h5", "frames.h5");
  refused("visit/raw/frames.h5, which is missing", "visit/a.nxs");
  save("visit/raw/frames.h5", "not HDF5");
  refused("frames.h5, which cannot be read as HDF5", "visit/a.nxs");
}

BOOST_AUTO_TEST_CASE(a_virtual_dataset_needs_all_its_sources) {
  fs::create_directory("visit");
  Hdf5File("visit/first.h5").array("frames", {6, 4, 5}, frames({0, 1, 2, 3, 4, 5}), {1, 4, 5});
  outline(Hdf5File("visit/a.nxs"))
      .array("rest", {4, 4, 5}, frames({6, 7, 8, 9}))
      .joined(data, shape, {{"first.h5", "frames", 6}, {".", "/rest", 4}})
      .list(rotation, frame_angles);
  check_scan("visit/a.nxs");
  fs::rename("visit/first.h5", "first.h5");
  refused("visit/first.h5, which is missing", "visit/a.nxs");
  Hdf5File("visit/first.h5").list("other", {1});
  refused("/frames, which is not in", "visit/a.nxs");

  outline(Hdf5File("a.nxs")).joined(data, shape, {{"first.h5", "frames", 6}});
  refused("only 120 of its 200 values have a source");
  // The frames that are missing now are no projections.
  keys[7] = 3;
  outline(Hdf5File("a.nxs")).joined(data, shape, {{"first.h5", "frames", 6}});
  {
    const Scan partial("a.nxs");
    BOOST_CHECK(contains(partial.data.header().warnings.at(0), "2 of the 3 flat frames"));
    BOOST_CHECK(partial.flats.value().shape()[0] == 1 && partial.darks.value().shape()[0] == 1);
  }
  outline(Hdf5File("a.nxs")).joined(data, shape, {{".", data, 10}});
  refused("loop of virtual datasets");
}

BOOST_AUTO_TEST_CASE(a_beamline_file_needs_no_definition) {
  Hdf5File("raw.h5").array("frames", shape, values);
  Hdf5File("motor.h5").list("theta", frame_angles);
  beamline(Hdf5File("a.nxs")).link("entry/imaging/gts_theta_value", "/theta", "motor.h5");
  check_scan("a.nxs");
  BOOST_CHECK_EQUAL(Scan("a.nxs").angle_source, "/entry/imaging/gts_theta_value");
  fs::remove("motor.h5");
  refused("motor.h5, which is missing");

  beamline(Hdf5File("a.nxs"))
      .group("entry/instrument/theta", "NXpositioner")
      .list("entry/instrument/theta/value", view_angles)
      .list("entry/imaging/theta_set", {0, 46, 92, 138});
  check_scan("a.nxs");
  beamline(Hdf5File("a.nxs"));
  BOOST_CHECK(Scan("a.nxs").angles.empty());
  fs::remove("raw.h5");
  refused("raw.h5, which is missing");
}

BOOST_AUTO_TEST_CASE(nxtomo_wins_over_other_entries) {
  Hdf5File("raw.h5").array("frames", shape, Values(200));
  outline(std::move(beamline(Hdf5File("a.nxs"))), "entry/tomo")
      .array("entry/tomo/beamline/camera/data", shape, values)
      .list("entry/tomo/stage/rotation_angle", view_angles);
  check_scan("a.nxs");

  outline(std::move(outline(Hdf5File("a.nxs"), "scan1")))
      .array("scan1/beamline/camera/data", shape, Values(200))
      .array(data, shape, values)
      .list(rotation, view_angles)
      .note("/", "default", "scan7");
  check_scan("a.nxs");
  BOOST_CHECK(warns("of its 2 entries, only /scan7 was read"));
}

BOOST_AUTO_TEST_CASE(without_image_key_every_frame_is_a_projection) {
  Hdf5File("a.nxs")
      .group("run", "NXentry")
      .group("run/plot", "NXdata")
      .note("run/plot", "signal", "counts")
      .array("run/plot/counts", shape, values);
  check_image("a.nxs", {10, 4, 5}, "QYX", values);
  BOOST_CHECK(warns("no image_key"));
}

BOOST_AUTO_TEST_CASE(a_bad_scan_is_refused_by_its_cause) {
  outline(Hdf5File("a.nxs"));
  refused("no NXdetector or NXdata group has data");
  outline(Hdf5File("a.nxs")).array(data, {10, 2, 2, 5}, values);
  refused("has 4 axes");
  outline(Hdf5File("a.nxs")).array(data, {5, 8, 5}, values);
  refused("has 10 keys, but /scan7/beamline/camera/data has 5 frames");
  outline(Hdf5File("a.nxs")).array(data, shape, values).list(rotation, ramp(7));
  refused("has 7 angles, but there are 10 frames, of which 4 are projections");
  outline(Hdf5File("a.nxs")).array(data, shape, values).list(rotation, {0, NAN, 2, 3});
  refused("angle 1 of /scan7/stage/rotation_angle is nan");
  outline(Hdf5File("a.nxs")).link(data, "/nowhere");
  refused("links to /nowhere");
  outline(Hdf5File("a.nxs")).link(data, "data");
  refused("loop of links");
  Hdf5File("a.nxs").link("entry", "/entry", "lost.h5");
  refused("lost.h5, which is missing");
  keys[3] = 7;
  outline(Hdf5File("a.nxs")).array(data, shape, values);
  refused("is 7 at frame 3");
  keys.assign(10, 1);
  outline(Hdf5File("a.nxs")).array(data, shape, values);
  refused("no frame as a projection");
}

BOOST_AUTO_TEST_CASE(the_sample_opens_by_itself, *testing::needs_sample_data()) {
  const Scan scan(testing::sample_path("tomography/diad/k11-18014.nxs"));
  BOOST_CHECK_EQUAL(format_shape(scan.data.shape()), "3001 x 22 x 26");
  BOOST_CHECK(scan.flats && scan.flats->shape()[0] == 100);
  BOOST_CHECK(scan.darks && scan.darks->shape()[0] == 100);
  BOOST_REQUIRE_EQUAL(scan.angles.size(), 3001U);
  BOOST_CHECK_CLOSE(scan.angles.back() - scan.angles.front(), 180, 0.01);
}

BOOST_AUTO_TEST_SUITE_END()

}  // namespace
}  // namespace mlbpgd::io
