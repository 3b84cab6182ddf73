// The images that `deconvolve` writes for the data that users bring.
#include <boost/test/unit_test.hpp>

#include "cli/scenes.hpp"
#include "io/image_file.hpp"

using namespace mlbpgd::testing;

namespace {

// Few iterations at one weight, so that runs on equivalent data stay close.
const std::string fixed = " --smoothing 0.001 --iterations 8 --tolerance 0";

Values joined(const std::vector<Values>& parts) {
  Values all;
  for (const Values& part : parts) all.insert(all.end(), part.begin(), part.end());
  return all;
}

Values interleaved(const std::vector<Values>& parts) {
  Values all;
  for (std::size_t i = 0; i < parts.front().size(); ++i) {
    for (const Values& part : parts) all.push_back(part[i]);
  }
  return all;
}

std::size_t brightest(const Values& values) {
  return static_cast<std::size_t>(std::max_element(values.begin(), values.end()) - values.begin());
}

}  // namespace

BOOST_FIXTURE_TEST_SUITE(deconvolve_data, Scene)

BOOST_AUTO_TEST_CASE(the_defaults_sharpen_and_keep_the_flux) {
  const Values image = restore(counts);
  BOOST_TEST(distance(image, truth) < 0.85 * distance(counts, truth));
  BOOST_TEST(std::abs(sum(image) / sum(counts) - 1) < 0.01);
}

BOOST_AUTO_TEST_CASE(zeros_give_zeros_and_flat_stays_flat) {
  BOOST_TEST(sum(restore(Values(pixels, 0))) == 0);
  for (const double value : restore(Values(pixels, 100))) BOOST_TEST(std::abs(value - 100) < 0.01);

  Values holed = counts;
  std::fill_n(holed.begin() + 10 * columns, 20 * columns, 0);
  const Values image = restore(holed);
  BOOST_TEST(finite_and_non_negative(image));
  BOOST_TEST(image[20 * columns + 25] < 1);
}

BOOST_AUTO_TEST_CASE(the_image_scales_with_the_data) {
  const Values image = restore(counts);
  for (const double scale : {1e-6, 1e6}) {
    BOOST_TEST(distance(restore(times(counts, scale)), times(image, scale)) < 0.01);
  }
}

BOOST_AUTO_TEST_CASE(negative_pixels_are_counted_and_solved) {
  Values subtracted = counts;
  for (double& value : subtracted) value -= 205;
  const auto count =
      std::count_if(subtracted.begin(), subtracted.end(), [](double v) { return v < 0; });
  BOOST_TEST(finite_and_non_negative(restore(subtracted, "--quiet")));
  BOOST_TEST(last.said(std::to_string(count) + " pixels are negative"), last.err);
  BOOST_TEST(last.said("give it as the background"));
}

BOOST_AUTO_TEST_CASE(pixels_that_are_not_finite_count_as_masked) {
  Values broken = counts;
  Values hot = counts;
  Values mask(pixels, 0);
  for (std::size_t i = 13 * columns; i < 14 * columns; ++i) {
    broken[i] = i % 9 == 0 ? INFINITY : NAN;
    hot[i] = 1e7;
    mask[i] = 0.25;
  }
  save("mask.npy", {rows, columns}, mask);
  const Values masked = restore(hot, "--mask mask.npy" + fixed);
  BOOST_TEST(distance(masked, truth) < distance(counts, truth));
  BOOST_TEST(distance(restore(broken, fixed), masked) < 1e-4);
  BOOST_TEST(last.said("52 pixels are NaN or infinite"), last.err);
}

BOOST_AUTO_TEST_CASE(a_background_is_taken_out_as_a_value_or_a_file) {
  save("sky.npy", {rows, columns}, Values(pixels, 150));
  const Values image = restore(counts, "--background 150" + fixed);
  BOOST_TEST(std::abs(sum(image) / (sum(counts) - 150 * pixels) - 1) < 0.02);
  BOOST_TEST(distance(restore(counts, "--background sky.npy" + fixed), image) < 5e-3);
}

BOOST_AUTO_TEST_CASE(a_start_file_resumes_and_a_start_of_zero_is_not_stuck) {
  const std::string flags = " --smoothing 0 --tolerance 0 --report r.json --iterations ";
  save("start.npy", {rows, columns}, restore(counts, flags + "30"));
  const double reached = numbers("r.json", "/objective").back();
  restore(counts, "--start start.npy" + flags + "1");
  BOOST_TEST(numbers("r.json", "/objective").at(0) <= reached * 1.01);

  save("start.npy", {rows, columns}, Values(pixels, 0));
  for (const std::string start : {"0", "start.npy"}) {
    const Outcome outcome = run("deconvolve in.npy --psf psf.npy -o out.npy --start " + start);
    if (outcome.code == 0) {
      BOOST_TEST(distance(load("out.npy").values, truth) < distance(counts, truth));
    } else {
      BOOST_TEST((outcome.code == 1 && outcome.said("start")), outcome.err);
    }
  }
}

BOOST_AUTO_TEST_CASE(a_memory_budget_is_kept_and_changes_little) {
  const Values tall = joined(std::vector<Values>(12, counts));
  save("tall.npy", {12 * rows, columns}, tall);
  const std::string job = "tall.npy --psf psf.npy --smoothing 0.003 --threads 1 --report r.json";
  const Values whole = restore(job);
  const auto budget = static_cast<std::size_t>(0.6 * number("r.json", "/workspace_bytes"));
  BOOST_TEST(distance(restore(job + " --memory " + std::to_string(budget)), whole) < 0.03);
  BOOST_TEST(number("r.json", "/workspace_bytes") <= budget);
  BOOST_TEST(numbers("r.json", "/objective").size() == number("r.json", "/iterations"));
  refuse("deconvolve tall.npy --psf psf.npy -o no.npy --memory 1K", 1, {"1024"});
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_FIXTURE_TEST_SUITE(deconvolve_psf, Scene)

BOOST_AUTO_TEST_CASE(scale_and_rounding_dust_do_not_matter) {
  Values clean = psf;
  clean[0] = 0;
  save("psf.npy", {5, 5}, clean);
  const Values image = restore(counts, fixed);
  Values dusty = times(clean, 1000);
  dusty[0] = -1e-20;
  save("psf.npy", {5, 5}, dusty);
  BOOST_TEST(distance(restore(counts, fixed), image) < 1e-4);
}

BOOST_AUTO_TEST_CASE(an_even_lopsided_one_neither_shifts_nor_mirrors) {
  const Values comet{0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 5, 3, 0, 1, 2, 4};
  save("psf.npy", {4, 4}, comet);
  const std::size_t star = 17 * columns + 30;
  Values frame(pixels, 1);
  for (std::size_t tap = 0; tap < 16; ++tap) {
    frame[star + (tap / 4) * columns + tap % 4 - 2 * columns - 2] += 1000 * comet[tap];
  }
  const Values image = restore(frame, "--smoothing 0");
  BOOST_TEST(brightest(image) == star);
  BOOST_TEST(image[star] > 0.9 * 16000);
}

BOOST_AUTO_TEST_CASE(one_deeper_than_the_stack_does_not_wrap_around) {
  const auto profile = [](int offset) { return std::exp(-offset * offset / 2.0); };
  Values deep;
  for (int z = -10; z <= 10; ++z) deep.push_back(profile(z));
  Values stack;
  for (int z = 0; z < 8; ++z) stack.insert(stack.end(), 36, 1 + 1000 * profile(z));
  save("deep.npy", {21, 1, 1}, deep);
  save("stack.npy", {8, 6, 6}, stack);
  const Values image = restore("stack.npy --psf deep.npy --smoothing 0");
  BOOST_TEST(image.front() > stack.front());
  BOOST_TEST(image.back() < 3);
}

BOOST_AUTO_TEST_CASE(a_peak_in_the_corner_is_warned_of) {
  Values wrapped(81, 0);
  for (std::size_t tap = 0; tap < 25; ++tap) {
    wrapped[(tap / 5 + 7) % 9 * 9 + (tap % 5 + 7) % 9] = psf[tap];
  }
  save("psf.npy", {9, 9}, wrapped);
  restore(counts, "--quiet" + fixed);
  BOOST_TEST((last.said("warning") && last.said("corner")), last.err);
}

BOOST_AUTO_TEST_CASE(unusable_ones_are_refused) {
  const std::string job = "deconvolve in.npy --psf psf.npy -o out.npy";
  save("psf.npy", {5, 5}, Values(25, NAN));
  refuse(job, 1, {"PSF", "NaN"});
  save("psf.npy", {5, 5}, Values(25, 0));
  refuse(job, 1, {"PSF", "zero"});
  save("psf.npy", {3, 3, 3}, Values(27, 1));
  refuse(job, 1, {"rank", "3x3x3", "40x52"});
  save("psf.npy", {5}, Values(5, 1));
  refuse(job, 1, {"rank"});
  refuse("deconvolve psf.npy --psf in.npy -o out.npy", 1, {"rank"});
  refuse("deconvolve in.npy --gaussian 1,1,1 -o out.npy", 1, {"rank"});
  refuse("deconvolve in.npy --gaussian 1e9 -o out.npy", 1, {"too wide"});
}

BOOST_AUTO_TEST_CASE(gaussian_takes_its_widths_slowest_axis_first) {
  Values gaussian;
  for (int y = -4; y <= 4; ++y) {
    for (int x = -8; x <= 8; ++x) gaussian.push_back(std::exp(-y * y / 2.0 - x * x / 8.0));
  }
  save("psf.npy", {9, 17}, gaussian);
  const Values image = restore(counts, fixed);
  BOOST_TEST(distance(restore("in.npy --gaussian 1,2" + fixed), image) < 1e-3);
  BOOST_TEST(restore("in.npy --gaussian 1.5" + fixed) ==
             restore("in.npy --gaussian 1.5,1.5" + fixed));
}

BOOST_AUTO_TEST_SUITE_END()

BOOST_FIXTURE_TEST_SUITE(deconvolve_axes, Scene)

BOOST_AUTO_TEST_CASE(channels_keep_their_units_and_ratio) {
  save("two.tif", {2, rows, columns}, joined({times(counts, 4), times(counts, 20)}), "CYX");
  succeed("deconvolve two.tif --psf psf.npy -o out.tif");
  const auto image = load("out.tif");
  BOOST_TEST(image.metadata.axes == "CYX");
  const Values dim(image.values.begin(), image.values.begin() + pixels);
  const Values bright(image.values.begin() + pixels, image.values.end());
  BOOST_TEST(distance(bright, times(dim, 5)) < 0.01);
  BOOST_TEST(std::abs(sum(dim) / sum(counts) - 4) < 0.04);
}

BOOST_AUTO_TEST_CASE(colours_and_time_points_are_restored_on_their_own) {
  const std::vector<Values> frames{counts, photograph(discs(4)), Values(pixels, 0)};
  std::vector<Values> alone;
  alone.reserve(frames.size());
  for (const Values& frame : frames) alone.push_back(restore(frame, fixed));

  save("colour.tif", {rows, columns, 3}, interleaved(frames), "YXS");
  BOOST_TEST(restore("colour.tif --psf psf.npy" + fixed) == interleaved(alone));
  save("colour.npy", {rows, columns, 3}, interleaved(frames));
  BOOST_TEST(restore("colour.npy --psf psf.npy" + fixed) == interleaved(alone));
  save("film.tif", {3, rows, columns}, joined(frames), "TYX");
  BOOST_TEST(restore("film.tif --psf psf.npy" + fixed) == joined(alone));

  save("film.npy", {3, rows, columns}, joined(frames));
  refuse("deconvolve film.npy --psf psf.npy -o no.npy", 1, {"rank", "--axes"});
  refuse("deconvolve film.npy --psf psf.npy -o no.npy --axes YX", 1, {"3x40x52"});
  BOOST_TEST(restore("film.npy --psf psf.npy --axes TYX" + fixed) == joined(alone));
}

BOOST_AUTO_TEST_CASE(a_dropped_frame_does_not_cost_the_others) {
  const Values dropped(pixels, NAN);
  const Values alone = restore(counts, fixed);
  save("film.npy", {2, rows, columns}, joined({dropped, counts}));
  const Values film = restore("film.npy --psf psf.npy --axes TYX" + fixed);
  BOOST_TEST(last.said("frame 1 of 2 is left as it was measured"), last.err);
  BOOST_TEST(Values(film.begin() + pixels, film.end()) == alone);
  save("film.npy", {2, rows, columns}, joined({dropped, dropped}));
  refuse("deconvolve film.npy --psf psf.npy --axes TYX -o no.npy", 1, {"NaN"});
}

BOOST_AUTO_TEST_CASE(opacity_is_copied) {
  mlbpgd::io::Metadata metadata;
  metadata.axes = "YXS";
  metadata.has_alpha = true;
  mlbpgd::io::write_image(path("alpha.png"), {rows, columns, 2},
                          interleaved({counts, truth}).data(), metadata);
  const Values stored = load("alpha.png").values;
  std::vector<Values> samples(2);
  for (std::size_t i = 0; i < stored.size(); ++i) samples[i % 2].push_back(stored[i]);
  const Values light = restore(samples[0], fixed);
  BOOST_TEST(restore("alpha.png --psf psf.npy" + fixed) == interleaved({light, samples[1]}));
}

BOOST_AUTO_TEST_CASE(a_hyperstack_is_one_volume_for_each_channel) {
  const Values other = photograph(discs(5));
  const std::string flags = " --gaussian 0.7,1,1" + fixed;
  save("first.npy", {2, rows, columns}, joined({counts, other}));
  const Values first = restore("first.npy" + flags);
  const Values dark(pixels, 0);
  save("both.tif", {2, 2, rows, columns}, joined({counts, dark, other, dark}), "ZCYX");
  const Values top(first.begin(), first.begin() + pixels);
  const Values bottom(first.begin() + pixels, first.end());
  BOOST_TEST(restore("both.tif" + flags) == joined({top, dark, bottom, dark}));

  save("pages.tif", {4, rows, columns}, joined({counts, dark, other, dark}));
  BOOST_TEST(restore("pages.tif --axes ZC2YX" + flags) == joined({top, dark, bottom, dark}));
  BOOST_TEST(load("out.npy").shape == mlbpgd::io::Extents({2, 2, rows, columns}));
  for (const char* axes : {"ZCYX", "ZC3YX", "Z1C2YX", "ZC2Y7X"})
    refuse(std::string("deconvolve pages.tif --gaussian 1 -o no.npy --axes ") + axes, 1,
           {"4x40x52", "ZC2YX"});
}

BOOST_AUTO_TEST_CASE(each_channel_may_have_its_own_psf_and_mask) {
  Values mask(pixels, 0);
  mask[500] = 1;
  Values box(25, 1);
  save("mask.npy", {rows, columns}, mask);
  save("box.npy", {5, 5}, box);
  const Values plain = restore(counts, fixed);
  const Values masked = restore(counts, "--mask mask.npy" + fixed);
  const Values boxed = restore("in.npy --psf box.npy" + fixed);
  BOOST_TEST(plain != masked);

  save("two.tif", {2, rows, columns}, joined({counts, counts}), "CYX");
  save("psfs.tif", {2, 5, 5}, joined({psf, box}), "CYX");
  save("masks.npy", {2, rows, columns}, joined({Values(pixels, 0), mask}));
  BOOST_TEST(restore("two.tif --psf psfs.tif" + fixed) == joined({plain, boxed}));
  save("psfs.npy", {2, 5, 5}, joined({psf, box}));
  BOOST_TEST(restore("two.tif --psf psfs.npy" + fixed) == joined({plain, boxed}));
  BOOST_TEST(restore("two.tif --psf psf.npy --mask mask.npy" + fixed) == joined({masked, masked}));
  const Values each = restore("two.tif --psf psf.npy --mask masks.npy" + fixed);
  BOOST_TEST(distance(each, joined({plain, masked})) < 1e-4);
  refuse("deconvolve in.npy --psf psfs.tif -o no.npy", 1, {"2x5x5", "channel"});
  refuse("deconvolve in.npy --psf psf.npy --mask box.npy -o no.npy", 1,
         {"box.npy", "5x5", "40x52"});
}

BOOST_AUTO_TEST_CASE(each_plane_of_a_radio_cube_is_a_channel) {
  mlbpgd::io::Metadata metadata;
  metadata.fits_cards = {"CTYPE3  = 'FREQ'", "CTYPE4  = 'STOKES'"};
  const Values dark(pixels, 0);
  const Values cube = joined({counts, dark, dark, counts});
  mlbpgd::io::write_image(path("cube.fits"), {2, 2, rows, columns}, cube.data(), metadata);
  const Values plane = restore("in.npy --gaussian 1 --smoothing 0.01");
  BOOST_TEST(restore("cube.fits --gaussian 1 --smoothing 0.01,1,2,0.01") ==
             joined({plane, dark, dark, plane}));
}

BOOST_AUTO_TEST_CASE(axes_of_length_one_change_nothing_and_are_kept) {
  const Values image = restore(counts, fixed);
  save("padded.npy", {1, 1, rows, columns}, counts);
  save("padded_psf.npy", {1, 5, 5}, psf);
  BOOST_TEST(restore("in.npy --psf padded_psf.npy" + fixed) == image);
  BOOST_TEST(restore("padded.npy --psf padded_psf.npy" + fixed) == image);
  BOOST_TEST(restore("padded.npy --psf psf.npy" + fixed) == image);
  BOOST_TEST(load("out.npy").shape == mlbpgd::io::Extents({1, 1, rows, columns}));

  save("streak.npy", {1, 5}, {1, 4, 6, 4, 1});
  BOOST_TEST(distance(restore("in.npy --psf streak.npy"), truth) < distance(counts, truth));
  save("line.npy", {pixels}, counts);
  BOOST_TEST(restore("line.npy --psf streak.npy" + fixed).size() == pixels);
}

BOOST_AUTO_TEST_SUITE_END()
