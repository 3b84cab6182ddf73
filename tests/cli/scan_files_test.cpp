// Data Exchange, NeXus and MRC through the commands, against the same values in NPY.
#include <algorithm>
#include <boost/test/unit_test.hpp>
#include <cmath>

#include "cli/program.hpp"
#include "io_config.hpp"
#include "support/ellipses.hpp"
#include "support/sample_data.hpp"

#if MLBPGD_HDF5
#include "io/hdf5_file.hpp"
#endif

using namespace mlbpgd::testing;

namespace {

using Values = std::vector<double>;

constexpr std::size_t views = 30;
constexpr std::size_t rows = 2;
constexpr std::size_t side = 32;

struct Projections : Program {
  Projections() {
    const Values angles = even_angles(views);
    const Values sinogram = Ellipses{13}.sinogram(scan_of(angles, side));
    std::string list;
    for (std::size_t view = 0; view < views; ++view) {
      degrees.push_back(6.0 * static_cast<double>(view));
      list += std::to_string(degrees.back()) + '\n';
      for (std::size_t i = 0; i < rows * side; ++i) {
        const double scale = i < side ? 0.02 : 0.04;
        integrals.push_back(static_cast<float>(scale * sinogram[view * side + i % side]));
      }
    }
    save_text("angles.rawtlt", list);
  }

  void check_same(const std::string& name, const std::string& reference) const {
    const auto image = load(name);
    const auto expected = load(reference);
    BOOST_REQUIRE(image.shape == expected.shape);
    double error = 0;
    double size = 0;
    for (std::size_t i = 0; i < image.values.size(); ++i) {
      error += std::abs(image.values[i] - expected.values[i]);
      size += std::abs(expected.values[i]);
    }
    BOOST_CHECK_LT(error, 1e-4 * size);
  }

  Values degrees;
  Values integrals;
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(scan_files, Projections)

BOOST_AUTO_TEST_CASE(an_mrc_stack_is_projections_with_angles_beside_it) {
  save("stack.npy", {views, rows, side}, integrals);
  succeed("reconstruct stack.npy --layout projections --arc 180 -o expected.npy");
  save("tilts.st", {views, rows, side}, integrals);
  refuse("reconstruct tilts.st -o out.rec", 2, {"--angles"});
  succeed("reconstruct tilts.st --angles angles.rawtlt -o listed.rec");
  check_same("listed.rec", "expected.npy");
  save_text("tilts.rawtlt", load_text("angles.rawtlt"));
  succeed("reconstruct tilts.st -o beside.rec");
  check_same("beside.rec", "expected.npy");
}

BOOST_AUTO_TEST_CASE(deconvolve_and_project_read_and_write_mrc) {
  for (const char* name : {"in.mrc", "in.npy"}) save(name, {views * rows, side}, integrals);
  for (const std::string command : {"deconvolve --gaussian 1", "project --arc 180 --views 9"}) {
    succeed(command + " in.npy -o expected.npy");
    succeed(command + " in.mrc -o out.mrc");
    check_same("out.mrc", "expected.npy");
  }
}

BOOST_AUTO_TEST_CASE(an_mrc_image_stack_is_a_film_unless_the_psf_has_depth) {
  save("film.mrcs", {rows, views, side}, integrals, "TYX");
  save("film.npy", {rows, views, side}, integrals);
  save("deep.mrc", {3, 3, 3}, Values(27, 1), "TYX");
  for (const auto& [psf, axes] : {std::pair{"--gaussian 1", "TYX"}, {"--psf deep.mrc", "ZYX"}}) {
    const std::string command = std::string("deconvolve --iterations 3 ") + psf;
    BOOST_TEST(succeed(command + " film.mrcs -o out.mrcs").said("--axes"));
    succeed(command + " film.npy -o expected.npy --axes " + axes);
    check_same("out.mrcs", "expected.npy");
    BOOST_TEST(load("out.mrcs").metadata.has_separate_planes == (axes[0] == 'T'));
  }
}

BOOST_AUTO_TEST_CASE(a_reconstruction_records_its_pixel_size_and_its_scale) {
  save("stack.npy", {views, rows, side}, integrals);
  const std::string command =
      "reconstruct stack.npy --layout projections --arc 180 --pixel-size 0.15 --detector-spacing "
      "0.15";
  succeed(command + " -o expected.npy");
  const std::string narrow = command + " --output-type uint16 --report run.json -o ";
  for (const std::string name : {"out.tif", "out.ome.tif"}) {
    succeed(narrow + name);
    check_same(name, "expected.npy");
    BOOST_TEST(load(name).metadata.pixel_size.x == 0.15);
    BOOST_TEST(load(name).scale.value().step == number("run.json", "/value_step"));
  }
  BOOST_TEST(succeed(command + " --precision double -o out.tif").said("ImageJ"));
  refuse("project stack.npy --arc 180 --views 2000000000 -o out.npy", 1, {"the most is 1048576"});
  refuse("project stack.npy --arc 180 --views 1000000 --detectors 1000000 -o out.npy", 1,
         {"too large"});
}

BOOST_AUTO_TEST_CASE(a_stack_that_ends_in_blank_views_is_refused_unless_they_are_left_out) {
  const std::string command =
      "reconstruct stack.npy --layout projections --arc 180 --method fbp -o out.npy";
  std::fill(integrals.end() - 3 * rows * side, integrals.end(), 0);
  save("stack.npy", {views, rows, side}, integrals);
  refuse(command, 1, {"view 29 of 30", "blank"});
  succeed("project stack.npy --adjoint --angles angles.rawtlt -o out.npy");
  std::fill(integrals.end() - 3 * rows * side, integrals.end(), NAN);
  save("stack.npy", {views, rows, side}, integrals);
  succeed(command);
}

#if MLBPGD_HDF5
BOOST_AUTO_TEST_CASE(room_for_a_frame_is_no_frame) {
  const std::string command = "reconstruct scan.h5 --arc 180 --method fbp -o out.npy";
  Hdf5File(path("scan.h5")).begun("exchange/data", {views, rows, side}, {views - 2, rows, side});
  refuse(command + " --flat 2", 1, {"view 28 of 30", "never written"});
  std::fill_n(&integrals[7 * rows * side], side, 0);
  Hdf5File(path("scan.h5")).array("exchange/data", {views, rows, side}, integrals);
  succeed(command);
  std::fill_n(&integrals[7 * rows * side], rows * side, 0);
  Hdf5File(path("scan.h5")).array("exchange/data", {views, rows, side}, integrals, {4, rows, side});
  refuse(command, 1, {"view 7 of 30"});
}

BOOST_AUTO_TEST_CASE(the_voxel_is_the_sample_s_where_that_is_stated) {
  for (const bool stated : {false, true}) {
    {
      Hdf5File file(path("scan.nx"));
      file.array("entry/instrument/detector/data", {views, rows, side}, integrals);
      for (const std::string name : {"/x_pixel_size", "/y_pixel_size"}) {
        file.list("entry/instrument/detector" + name, {6})
            .note("entry/instrument/detector" + name, "units", "nm");
        if (stated)
          file.list("entry/sample" + name, {0.5}).note("entry/sample" + name, "unit", "nm");
      }
    }
    for (const bool fan : {false, true}) {
      succeed(std::string("reconstruct scan.nx --arc 360 --method fbp -o out.mrc") +
              (fan ? " --fan 90,90 --pixel-size 0.5" : ""));
      const auto size = load("out.mrc").metadata.pixel_size;
      const double expected = stated ? 0.5 : fan ? 3 : 6;
      BOOST_TEST((size.x == expected && size.z == expected), size.x << ' ' << size.z);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_linked_file_is_an_input) {
  const std::string command = "reconstruct scan.h5 --arc 180 --method fbp -o out.npy --resume";
  Hdf5File(path("scan.h5")).link("exchange/data", "/frames", "raw.h5");
  Hdf5File(path("raw.h5")).array("frames", {views, rows, side}, integrals);
  refuse(command + " --report raw.h5", 1, {"raw.h5: is the input"});
  succeed(command);
  const Values before = load("out.npy").values;
  for (double& integral : integrals) integral *= 2;
  Hdf5File(path("raw.h5")).array("frames", {views, rows, side}, integrals);
  succeed(command);
  BOOST_TEST(load("out.npy").values != before);
}

BOOST_AUTO_TEST_CASE(the_flags_replace_a_files_broken_fields_and_angles) {
  Values counts;
  for (const double integral : integrals) counts.push_back(10 + 1000 * std::exp(-integral));
  save("counts.npy", {views, rows, side}, counts);
  const std::string flags = " --angles angles.rawtlt --flat 1010 --dark 10";
  succeed("reconstruct counts.npy --layout projections -o expected.npy" + flags);
  Hdf5File(path("scan.h5"))
      .array("exchange/data", {views, rows, side}, counts)
      .list("exchange/data_white", {1, 2, 3})
      .link("exchange/data_dark", "/dark", "gone.h5")
      .text("exchange/theta", "lost")
      .list("measurement/instrument/detector/actual_pixel_size_x", {0.65})
      .note("measurement/instrument/detector/actual_pixel_size_x", "units", "um");
  refuse("reconstruct scan.h5 --arc 180 --dark 10 -o out.tif", 1, {"data_white"});
  refuse("reconstruct scan.h5 --arc 180 --flat 1010 -o out.tif", 1, {"gone.h5"});
  succeed("reconstruct scan.h5 -o out.tif" + flags);
  check_same("out.tif", "expected.npy");
  const auto size = load("out.tif").metadata.pixel_size;
  BOOST_TEST((size.x == 0.65 && size.unit == "um"));
}

BOOST_AUTO_TEST_CASE(a_nexus_file_brings_its_flats_darks_and_angles) {
  Values counts;
  for (const double integral : integrals) counts.push_back(10 + 1000 * std::exp(-integral));
  save("counts.npy", {views, rows, side}, counts);
  save("flat.npy", {rows, side}, Values(rows * side, 1010));
  save("dark.npy", {rows, side}, Values(rows * side, 10));
  succeed(
      "reconstruct counts.npy --layout projections --arc 180 --flat flat.npy --dark dark.npy"
      " -o expected.npy");

  Values keys(views, 0);
  keys.insert(keys.begin(), {2, 1});
  keys.insert(keys.end(), {3, 1});
  for (const double level : {1010, 10}) counts.insert(counts.begin(), rows * side, level);
  for (const double level : {5, 1010}) counts.insert(counts.end(), rows * side, level);
  std::filesystem::create_directory(path("visit"));
  Hdf5File(path("visit/raw.h5")).array("frames", {keys.size(), rows, side}, counts);
  Hdf5File(path("visit/scan.nxs"))
      .group("entry", "NXentry")
      .text("entry/definition", "NXtomo")
      .link("entry/instrument/detector/data", "/frames", "raw.h5")
      .list("entry/instrument/detector/image_key", keys)
      .list("entry/sample/rotation_angle", degrees);
  succeed("reconstruct visit/scan.nxs -o out.npy");
  check_same("out.npy", "expected.npy");
  std::filesystem::remove(path("visit/raw.h5"));
  const Outcome outcome = run("reconstruct visit/scan.nxs -o out.npy");
  BOOST_CHECK(outcome.code > 0 && outcome.said("visit/raw.h5, which is missing"));
}

BOOST_AUTO_TEST_CASE(flats_from_before_and_after_are_interpolated) {
  const auto beam = [](std::size_t pixel, double time) {
    return 1000 + (pixel % 3 == 0 ? 300 : -100) * time;
  };
  Values frames;
  for (std::size_t frame = 0; frame < views + 2; ++frame) {
    const double time = std::clamp((static_cast<double>(frame) - 0.5) / views, 0.0, 1.0);
    for (std::size_t i = 0; i < rows * side; ++i) {
      const bool is_view = frame > 0 && frame <= views;
      frames.push_back(beam(i, time) *
                       std::exp(is_view ? -integrals[(frame - 1) * rows * side + i] : 0));
    }
  }
  Values keys(views + 2, 0);
  keys.front() = keys.back() = 1;
  Hdf5File(path("scan.nxs"))
      .group("entry", "NXentry")
      .text("entry/definition", "NXtomo")
      .array("entry/instrument/detector/data", {keys.size(), rows, side}, frames)
      .list("entry/instrument/detector/image_key", keys)
      .list("entry/sample/rotation_angle", degrees);
  save("stack.npy", {views, rows, side}, integrals);
  succeed(
      "reconstruct stack.npy --layout projections --arc 180 --method fbp --repair none -o "
      "expected.npy");
  succeed("reconstruct scan.nxs --method fbp --repair none -o out.npy");
  check_same("out.npy", "expected.npy");
}

BOOST_AUTO_TEST_CASE(a_beamline_scan_runs_from_its_file_alone, *needs_sample_data()) {
  succeed("reconstruct " + sample_path("tomography/diad/k11-18014.nxs") +
          " --center auto --slices 10:12 -o out.mrc");
  const auto volume = load("out.mrc");
  BOOST_CHECK_EQUAL(volume.shape.at(0), 2U);
  BOOST_CHECK_GT(*std::max_element(volume.values.begin(), volume.values.end()), 0);
}
#endif

BOOST_AUTO_TEST_SUITE_END()
