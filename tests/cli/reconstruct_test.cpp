// `reconstruct` and `project`, on scans made here and on the samples.
#include <boost/test/unit_test.hpp>
#include <csignal>
#include <numeric>

#include "cli/program.hpp"
#include "io/image_file.hpp"
#include "support/ellipses.hpp"
#include "support/sample_data.hpp"

using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

using Values = std::vector<double>;

constexpr std::size_t views = 36;
constexpr std::size_t side = 48;
constexpr std::size_t rays = views * side;
constexpr std::size_t pixels = side * side;

struct ScanFiles : Program {
  ScanFiles() { save("scan.npy", {views, side}, sinogram); }

  Values output(const std::string& arguments) const {
    succeed(arguments + " -o out.npy");
    return load("out.npy").values;
  }

  /// Slice s is the sinogram times s + 1.
  Values stack(bool by_views) const {
    Values values(3 * rays);
    for (std::size_t slice = 0; slice < 3; ++slice) {
      for (std::size_t i = 0; i < rays; ++i) {
        values[by_views ? (i / side * 3 + slice) * side + i % side : slice * rays + i] =
            static_cast<double>(slice + 1) * sinogram[i];
      }
    }
    return values;
  }

  Values angles = even_angles(views);
  Ellipses phantom{20};
  Values sinogram = phantom.sinogram(scan_of(angles, side));
  Values truth = phantom.image({side, side});
};

Values part(const Values& values, std::size_t index, std::size_t size, double factor = 1) {
  Values result(size);
  for (std::size_t i = 0; i < size; ++i) result[i] = factor * values.at(index * size + i);
  return result;
}

double dot(const Values& a, const Values& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

std::string sample(const std::string& name) { return sample_path("tomography/" + name); }

/// The first channel of a picture, from 0 to 1.
Values grey(const mlbpgd::io::Image<double>& picture) {
  Values values(picture.shape[0] * picture.shape[1]);
  const std::size_t channels = picture.values.size() / values.size();
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = picture.values[i * channels] / 255;
  return values;
}

double walnut_decibels(const Values& image) {
  const Values walnut = grey(mlbpgd::io::read_image<double>(sample("walnut/truth.png")));
  const double mean_square = dot(walnut, walnut) / static_cast<double>(walnut.size());
  return -10 * std::log10(mean_square * std::pow(relative_distance(image, walnut), 2));
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(tomography_commands, ScanFiles)

BOOST_AUTO_TEST_CASE(angles_come_from_an_arc_or_a_list_in_either_unit) {
  const Values image = output("reconstruct scan.npy --arc 180 --report report.json");
  BOOST_TEST(relative_distance(image, truth) < 0.08);
  BOOST_TEST(number("report.json", "/center") == 23.5);
  BOOST_TEST(number("report.json", "/smoothing") > 0);

  std::string table = "view;angle\r\n";
  for (std::size_t i = 0; i < views; ++i) {
    table += std::to_string(i) + ";" + std::to_string(5 * i) + ",0\r\n";
  }
  save_text("degrees.csv", table);
  save("radians.npy", {views}, angles);
  BOOST_TEST(output("reconstruct scan.npy --angles degrees.csv") == image);
  BOOST_TEST(relative_distance(output("reconstruct scan.npy --angles radians.npy --radians"),
                               image) < 1e-3);
  BOOST_TEST(succeed("reconstruct scan.npy --angles radians.npy -o out.npy")
                 .said("radians taken for degrees"));
  BOOST_TEST(succeed("reconstruct scan.npy --angles degrees.csv --radians -o out.npy")
                 .said("degrees taken for radians"));
}

BOOST_AUTO_TEST_CASE(raw_counts_off_centre_are_corrected) {
  mlbpgd::Scan scan = scan_of(angles, side);
  scan.center = 25.7;
  Values counts = phantom.sinogram(scan);
  Values flat(2 * side);
  for (std::size_t i = 0; i < flat.size(); ++i) flat[i] = 1100 + 10 * static_cast<double>(i % side);
  for (std::size_t i = 0; i < rays; ++i) {
    counts[i] = 100 + (flat[i % side] - 100) * std::exp(-counts[i] / 10);
  }
  counts[5 * side + 20] = counts[9 * side + 30] = 90;
  counts[700] = NAN;
  save("counts.npy", {views, side}, counts);
  save("flat.npy", {2, side}, flat);
  save("dark.npy", {side}, Values(side, 100));
  const Outcome outcome = succeed(
      "reconstruct counts.npy --arc 180 --flat flat.npy --dark dark.npy --center auto -o out.npy "
      "--report report.json");
  BOOST_TEST(outcome.said("2 rays are at or below the dark field"));
  BOOST_TEST(outcome.said("1 ray is NaN"));
  BOOST_TEST(std::abs(number("report.json", "/center") - 25.7) < 0.2);
  BOOST_TEST(relative_distance(load("out.npy").values, part(truth, 0, pixels, 0.1)) < 0.1);
}

BOOST_AUTO_TEST_CASE(stacks_are_read_either_way_round_and_shared_by_slices) {
  save("sinograms.npy", {3, views, side}, stack(false));
  save("projections.npy", {views, 3, side}, stack(true));
  save("radians.npy", {views}, angles);
  const Values all = output("reconstruct sinograms.npy --arc 180");
  BOOST_TEST(relative_distance(part(all, 2, pixels), part(truth, 0, pixels, 3)) < 0.08);
  BOOST_TEST(output("reconstruct projections.npy --arc 180 --layout projections") == all);
  BOOST_TEST(relative_distance(output("reconstruct projections.npy --angles radians.npy --radians"),
                               all) < 1e-3);
  BOOST_TEST(output("reconstruct sinograms.npy --arc 180 --slices 1:2") == part(all, 1, pixels));
  BOOST_TEST(output("reconstruct sinograms.npy --arc 180 --slices 2:9") == part(all, 2, pixels));
  refuse("reconstruct sinograms.npy --arc 180 --slices 3: -o out.npy", 1, {"has 3 slices"});
}

BOOST_AUTO_TEST_CASE(a_mask_a_start_and_bounds_are_used) {
  Values mask(rays);
  sinogram[500] = 1e4;
  mask[500] = 1;
  save("hit.npy", {views, side}, sinogram);
  save("mask.npy", {views, side}, mask);
  const Values image = output("reconstruct hit.npy --arc 180 --mask mask.npy --bounds 0,0.75");
  BOOST_TEST(relative_distance(image, truth) < 0.09);
  BOOST_TEST(*std::max_element(image.begin(), image.end()) <= 0.75);
  save("start.npy", {side, side}, truth);
  BOOST_TEST(relative_distance(
                 output("reconstruct scan.npy --arc 180 --start start.npy --iterations 0"), truth) <
             0.01);
}

BOOST_AUTO_TEST_CASE(project_applies_a_matrix_and_its_transpose) {
  const std::string fan =
      " --arc 360 --fan 80,40 --detector-spacing 0.9 --pixel-size 0.5 --center 31";
  const Values image = phantom.image({80, 90}, 0.5);
  save("image.npy", {80, 90}, image);
  succeed("project image.npy --views 20 --detectors 66 -o rays.npy" + fan);
  const Values turn = even_angles(20, 360);
  mlbpgd::Scan scan = scan_of(turn, 66);
  scan.fan = mlbpgd::FanBeam{80, 40};
  scan.detector_spacing = 0.9;
  scan.center = 31;
  const Values projected = load("rays.npy").values;
  BOOST_TEST(relative_distance(projected, phantom.sinogram(scan)) < 0.02);
  BOOST_TEST(dot(output("project rays.npy --adjoint --size 80,90" + fan), image) ==
                 dot(projected, projected),
             tolerance(1e-5));
}

BOOST_AUTO_TEST_CASE(project_takes_a_grey_picture_saved_in_colour) {
  Values colours{1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4};
  save("grey.tif", {2, 2, 3}, colours, "YXS");
  BOOST_TEST(output("project grey.tif --arc 180 --views 1") == (Values{4, 6}));
  colours[4] = 9;
  save("colour.tif", {2, 2, 3}, colours, "YXS");
  refuse("project colour.tif --arc 180 --views 1 -o out.npy", 1, {"no colour"});
}

BOOST_AUTO_TEST_CASE(mistakes_are_refused_with_their_figures) {
  save("radians.npy", {side}, even_angles(side));
  save("flat.npy", {50}, Values(50, 1));
  const std::string command = "reconstruct scan.npy -o out.npy ";
  refuse(command + "--angles radians.npy --radians", 1, {"36x48", "48x36", "transpose"});
  refuse(command + "--angles flat.npy", 1, {"36 views", "50 angles"});
  refuse(command + "--arc 180 --flat flat.npy", 1, {"flat.npy is 50", "48 detectors"});
  refuse(command + "--arc 180 --mask flat.npy", 1, {"flat.npy is 50", "36x48"});
  refuse(command + "--arc 180 --fan 20,20 --size 48", 1, {"passes through"});
  refuse(command, 2, {"--angles or --arc"});
  refuse(command + "--arc 180 --angles radians.npy", 2, {"not both"});
  refuse(command + "--arc 180 --dark scan.npy", 2, {"--flat"});
  refuse(command + "--arc 180 --bounds 1,0", 2, {"LO below HI"});
  refuse(command + "--arc 180 --slices 2:2", 2, {"no slice"});
  refuse("project scan.npy --arc 180 -o out.npy", 2, {"--views"});
  refuse("project scan.npy --arc 180 --adjoint --views 9 -o out.npy", 1, {"is 9", "has 36"});
  BOOST_TEST(files() == (std::vector<std::string>{"flat.npy", "radians.npy", "scan.npy"}));
}

BOOST_AUTO_TEST_CASE(an_interrupted_stack_keeps_its_current_slice) {
  save("sinograms.npy", {3, views, side}, stack(false));
  for (const std::string threads : {"1", "2"}) {
    const Outcome outcome = interrupt(
        "reconstruct sinograms.npy --arc 180 --iterations 100000000 --tolerance 0 -o out.npy "
        "--threads " +
            threads,
        "iteration", SIGINT);
    BOOST_TEST(outcome.said("on were not begun"));
    const Values saved = load("out.npy").values;
    BOOST_TEST(relative_distance(part(saved, 0, pixels), truth) < 0.2);
    BOOST_TEST(part(saved, 2, pixels) == Values(pixels, 0));
  }
}

BOOST_AUTO_TEST_SUITE(samples, *needs_sample_data())

BOOST_AUTO_TEST_CASE(the_projectors_match_astra) {
  const auto stored = [](const std::string& name) {
    return mlbpgd::io::read_image<double>(sample("astra/" + name + ".npy")).values;
  };
  const std::string forward = "project " + sample("astra/image.npy") + " --detectors 80";
  const std::string parallel = " --radians --angles " + sample("astra/angles_parallel.npy");
  const std::string fan = " --arc 360 --views 36 --fan 120,80 --detector-spacing 2";
  BOOST_TEST(relative_distance(output(forward + parallel), stored("parallel_linear_sino")) < 1e-5);
  BOOST_TEST(relative_distance(output(forward + fan), stored("fanflat_line_sino")) < 1e-2);
  const Values back = output("project " + sample("astra/parallel_linear_sino.npy") +
                             " --adjoint --size 48,64" + parallel);
  BOOST_TEST(relative_distance(back, stored("parallel_linear_bp")) < 1e-5);
}

BOOST_AUTO_TEST_CASE(the_tooths_axis_is_found) {
  succeed(
      "reconstruct " + sample("tooth/tooth_slice0_sino.npy") +
      " --arc 180 --center auto --smoothing 0 --iterations 0 --size 16 -o out.npy --report r.json");
  BOOST_TEST(std::abs(number("r.json", "/center") - 296) < 0.5);
}

BOOST_AUTO_TEST_CASE(the_walnut_reaches_35_5_decibels_by_default_within_12_units_of_work) {
  BOOST_TEST(walnut_decibels(output("reconstruct " + sample("walnut/sinogram.npy") +
                                    " --arc 180 --report r.json")) > 35.5);
  BOOST_TEST(number("r.json", "/work") <= 12);
}

BOOST_AUTO_TEST_CASE(the_walnut_reaches_32_decibels_within_5_units_of_work) {
  const Values image =
      output("reconstruct " + sample("walnut/sinogram.npy") +
             " --arc 180 --bounds 0,1 --smoothing 0 --iterations 1 --report r.json");
  BOOST_TEST(walnut_decibels(image) > 32);
  BOOST_TEST(number("r.json", "/work") <= 5);
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE_END()
