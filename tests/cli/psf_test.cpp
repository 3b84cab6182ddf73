// `psf` and `deconvolve --psf auto`.
#include "mlbpgd/psf.hpp"

#include <boost/test/unit_test.hpp>

#include "cli/program.hpp"
#include "io/image_file.hpp"
#include "io/length_unit.hpp"
#include "io/text.hpp"
#include "io_config.hpp"
#include "support/sample_data.hpp"
#include "support/scenes.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;
using boost::test_tools::tolerance;

namespace {

constexpr const char* oil = " --na 1.4 --wavelength 520 --immersion 1.515";

/// Four stars in each channel, with that FWHM.
std::vector<double> stars(const std::vector<double>& widths) {
  std::vector<double> values;
  for (const double fwhm : widths) {
    Array<float> sky({80, 80}, 50);
    for (const double row : {20.3, 58.8}) {
      for (const double column : {19.5, 60.1}) add_star(sky, row, column, 2e5, fwhm);
    }
    sky = photon_counts(sky, 1);
    values.insert(values.end(), sky.values.begin(), sky.values.end());
  }
  return values;
}

double peak_of(const std::vector<double>& values) {
  return *std::max_element(values.begin(), values.end());
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(psf_command, Program)

BOOST_AUTO_TEST_CASE(the_flags_reach_the_library) {
  const Outcome outcome = succeed(
      "psf confocal --voxel 300,50,60 --size 5,12,13 --sample-index 1.4 --depth 4000 "
      "--excitation 488 --pinhole 0.6 -o p.npy --report r.json" +
      std::string(oil));
  Array<float> expected({5, 12, 13});
  const auto summary =
      compute_psf({1.4, 520, 1.515, {300, 50, 60}, 1.4, 4000, 488, 0.6}, expected.view());
  BOOST_TEST(load("p.npy").values ==
             std::vector<double>(expected.values.begin(), expected.values.end()));
  BOOST_TEST(number("r.json", "/psf_fwhm/2") == summary->fwhm[2]);
  BOOST_TEST(outcome.said("undersampled"), outcome.err);
  BOOST_TEST(succeed("psf widefield --voxel 90,90 -q -o p.npy" + std::string(oil)).err == "");
  BOOST_TEST(load("p.npy").shape[1] == (*psf_shape({1.4, 520, 1.515, {90, 90}}))[1]);
}

BOOST_AUTO_TEST_CASE(mistakes_are_named) {
  const std::string widefield = "psf widefield -o p.npy --voxel 80,80";
  refuse(widefield + " --na 1.4 --wavelength 520 --immersion 1.333", 1, {"NA", "immersion index"});
  refuse(widefield + " --na 1.4", 2, {"--wavelength", "--immersion"});
  refuse(widefield + oil + " --size 3,3,3", 2, {"3 values", "2 axes"});
  refuse(widefield + oil + " --pinhole 1", 2, {"confocal"});
  refuse("psf widefield -o p.npy --voxel 0.2,0.06,0.06" + std::string(oil), 1, {"nanometres"});
  refuse("psf measure -o p.npy", 2, {"IMAGE"});
  refuse("psf guess -o p.npy", 2, {"widefield, confocal, light-sheet, measure"});
  save("flat.npy", {40, 40}, std::vector<double>(1600, 100));
  refuse("psf measure flat.npy -o p.npy", 1, {"no usable star or bead"});
  const std::string deconvolve = "deconvolve flat.npy -o x.npy ";
  refuse(deconvolve + "--psf auto --na 1.4", 1,
         {"--wavelength", "--immersion", "--voxel", "no usable star or bead"});
  refuse(deconvolve + "--gaussian 1 --na 1.4", 2, {"--psf auto"});
  refuse(deconvolve + "--psf auto --save-psf x.npy", 2, {"two outputs"});
  refuse(deconvolve + "--psf auto --wavelength 500,600", 2, {"2 values for 1 channel"});
  BOOST_TEST(files() == std::vector<std::string>{"flat.npy"});
}

BOOST_AUTO_TEST_CASE(without_optics_each_channel_is_measured) {
  const std::vector<double> image = stars({3, 4.5});
  save("sky.npy", {2, 80, 80}, image);
  const Outcome outcome =
      succeed("deconvolve sky.npy --axes CYX --psf auto --save-psf p.npy -o x.npy --report r.json");
  BOOST_TEST(outcome.said("channel 2: PSF measured from 4 points"), outcome.err);
  BOOST_TEST(word("r.json", "/psf_source") == "points,points");
  BOOST_TEST(number("r.json", "/psf_fwhm/0") == 3, tolerance(0.03));
  BOOST_TEST(number("r.json", "/psf_fwhm/3") == 4.5, tolerance(0.03));
  BOOST_TEST(peak_of(load("x.npy").values) > 2 * peak_of(image));
  succeed("psf measure sky.npy --axes CYX -o q.npy");
  BOOST_TEST(load("q.npy").values == load("p.npy").values);

  std::vector<double> mask(6400);
  mask[20 * 80 + 20] = 1;
  save("mask.npy", {80, 80}, mask);
  succeed("psf measure sky.npy --axes CYX --mask mask.npy --size 9,11 -o q.npy --report r.json");
  BOOST_TEST(number("r.json", "/psf_points") == 6);
  BOOST_TEST(number("r.json", "/psf_left_out_cut_off") == 2);
  BOOST_TEST(load("q.npy").shape == (io::Extents{2, 9, 11}));
}

#if MLBPGD_TIFF
BOOST_AUTO_TEST_CASE(the_file_states_the_voxel) {
  succeed("psf widefield --voxel 200,60,70 --size 3,9,9 -o p.tif" + std::string(oil));
  const io::PixelSize size = load("p.tif").metadata.pixel_size;
  BOOST_TEST(size.unit == "micron");
  BOOST_TEST(size.z == 0.2, tolerance(1e-6));
  BOOST_TEST(size.y == 0.06, tolerance(1e-6));
  BOOST_TEST(size.x == 0.07, tolerance(1e-6));
}

BOOST_AUTO_TEST_CASE(a_given_voxel_replaces_the_one_that_the_output_would_keep) {
  io::Metadata metadata;
  metadata.pixel_size = {65, 65, 300, "nm"};
  std::vector<std::string> extensions{".mrc"};
  if (MLBPGD_TIFF) extensions.insert(extensions.end(), {".tif", ".ome.tif"});
  if (MLBPGD_FITS) extensions.emplace_back(".fits");
  for (const std::string& extension : extensions) {
    io::write_image(path("s" + extension), {3, 10, 12}, uniform<float>({360}, 1, 90, 110).data(),
                    metadata);
    succeed(io::concat(
        "deconvolve s", extension,
        " --iterations 1 --psf auto --na 1.2 --wavelength 500 --immersion 1.33 --voxel 40,50 -o x",
        extension));
    const io::PixelSize size = load("x" + extension).metadata.pixel_size;
    const double unit = io::convert_length(1, size.unit, "nm");
    BOOST_TEST((std::vector{size.z * unit, size.y * unit, size.x * unit}) ==
                   (std::vector<double>{300, 40, 50}),
               tolerance(1e-5) << boost::test_tools::per_element());
  }
}

BOOST_AUTO_TEST_CASE(ome_optics_serve_each_channel_and_flags_fill_and_override) {
  const auto save_stack = [&](const std::string& immersion, const std::string& second_channel) {
    io::Metadata metadata;
    metadata.axes = "CZYX";
    metadata.ome_xml =
        "<OME><Instrument><Objective ID='O:0' LensNA='0.3' Immersion='Air'/>"
        "<Objective ID='O:1' LensNA='1.2' NominalMagnification='60' " +
        immersion +
        "/></Instrument>"
        "<Image><ObjectiveSettings ID='O:1'/><Pixels DimensionOrder='XYZCT' SizeX='12' SizeY='10' "
        "SizeZ='3' SizeC='2' SizeT='1' PhysicalSizeX='0.05' PhysicalSizeY='0.05' "
        "PhysicalSizeZ='150' "
        "PhysicalSizeZUnit='nm'><Channel EmissionWavelength='0.46' "
        "EmissionWavelengthUnit='\u00b5m' "
        "ExcitationWavelength='405'/><Channel " +
        second_channel + "/></Pixels></Image></OME>";
    io::write_image(path("s.tif"), {2, 3, 10, 12}, uniform<float>({720}, 1, 90, 110).data(),
                    metadata);
  };
  const auto saved_psf_is = [&](std::size_t channel, const Optics& optics) {
    const io::Image<double> saved = load("p.tif");
    BOOST_REQUIRE(saved.shape == (io::Extents{2, 5, 19, 23}));
    Array<double> expected({5, 19, 23});
    BOOST_REQUIRE(compute_psf(optics, expected.view()));
    Array<double> actual(expected.shape);
    std::copy_n(&saved.values[channel * actual.values.size()], actual.values.size(), actual.data());
    return relative_error(actual, expected) < 1e-5;
  };
  const std::string deconvolve = "deconvolve s.tif --iterations 2 -o x.tif --psf auto ";
  const std::string saving = deconvolve + "--save-psf p.tif ";

  save_stack("Immersion='Water'",
             "EmissionWavelength='600' ExcitationWavelength='561' PinholeSize='18.3' "
             "AcquisitionMode='LaserScanningConfocalMicroscopy'");
  const Outcome outcome = succeed(saving);
  BOOST_TEST(outcome.said("channel 1: PSF computed from the optics (widefield"), outcome.err);
  BOOST_TEST(saved_psf_is(0, {1.2, 460, 1.333, {150, 50, 50}}));
  BOOST_TEST(saved_psf_is(1, {1.2, 600, 1.333, {150, 50, 50}, 0, 0, 561, 0.5}));
  succeed("deconvolve s.tif --iterations 2 -o y.tif --psf p.tif");
  BOOST_TEST(load("y.tif").values == load("x.tif").values, tolerance(1e-4)
                                                               << boost::test_tools::per_element());
  BOOST_TEST(!succeed(saving + "--microscope widefield --na 1.1 --voxel 70,70").said("resampled"));
  BOOST_TEST(saved_psf_is(1, {1.1, 600, 1.333, {150, 70, 70}}));

  save_stack("", "");
  refuse(deconvolve, 1, {"channel 1", "lack the immersion index (--immersion);"});
  refuse(deconvolve + "--immersion 1.4", 1, {"channel 2", "lack the emission wavelength"});
  succeed(saving + "--immersion 1.4 --wavelength 500,650");
  BOOST_TEST(saved_psf_is(1, {1.2, 650, 1.4, {150, 50, 50}}));
  save_stack("Immersion='Air'", "");
  refuse(deconvolve, 1, {"must be below the immersion index"});
  save_stack("Immersion='Oil'", "EmissionWavelength='600' AcquisitionMode='SPIM'");
  refuse(deconvolve, 1, {"channel 2", "(--sheet)"});
  succeed(saving + "--sheet 2000 --psf-size 3,5,5");
  BOOST_TEST(load("p.tif").shape.back() == 5U);
  save_stack("Immersion='Oil'", "EmissionWavelength='600' AcquisitionMode='STED'");
  refuse(deconvolve, 1, {"channel 2", "STED"});
}

BOOST_AUTO_TEST_CASE(the_nucleus_is_restored_from_its_optics_alone, *needs_sample_data()) {
  const std::string folder = sample_path("deconvolution/nucleus/");
  const std::string optics = " --na 1.45 --wavelength 461 --immersion 1.512 --voxel 300,130,130";
  succeed("psf widefield --size 183,181,181 -o p.npy" + optics);
  const std::vector<double> ours = load("p.npy").values;
  const std::vector<double> theirs = io::read_image<double>(folder + "psf.tif").values;
  const double scale = peak_of(theirs) / peak_of(ours);
  double worst = 0;
  for (std::size_t i = 91 * 181 * 181; i < 92 * 181 * 181; ++i) {
    worst = std::max(worst, std::abs(scale * ours[i] - theirs[i]));
  }
  BOOST_TEST(worst < 0.01 * peak_of(theirs));

  succeed("deconvolve " + folder + "stack.tif --psf auto -o x.npy" + optics);
  const auto shape_of = [](const std::vector<double>& values) {
    Array<double> array({values.size()});
    array.values = values;
    return normalised(array);
  };
  const Array<double> peer = shape_of(io::read_image<double>(folder + "deconwolf.tif").values);
  BOOST_TEST(
      relative_error(shape_of(load("x.npy").values), peer) <
      0.6 * relative_error(shape_of(io::read_image<double>(folder + "stack.tif").values), peer));
}

BOOST_AUTO_TEST_CASE(measured_stars_and_beads_give_clean_centred_psfs, *needs_sample_data()) {
  for (const auto& [file, fwhm] : {std::pair{"m51/m51.tif", 4.1},
                                   {"bead/light_sheet_bead.tif", 3.1},
                                   {"microscope/beads.tif", 7.6}}) {
    succeed("psf measure " + sample_path("deconvolution/") + file + " -o p.npy --report r.json");
    const std::vector<double> psf = load("p.npy").values;
    BOOST_TEST(psf[psf.size() / 2] > 0.97 * peak_of(psf));
    BOOST_TEST(psf[0] == 0);
    BOOST_TEST(numbers("r.json", "/psf_fwhm").back() == fwhm, tolerance(0.1));
  }
}
#endif

BOOST_AUTO_TEST_SUITE_END()
