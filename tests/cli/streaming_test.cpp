// Frames and tiles pass through the program without the file being held.
#include <boost/test/unit_test.hpp>
#include <cmath>

#include "cli/scenes.hpp"
#include "io/image_file.hpp"
#include "mlbpgd/deconvolution.hpp"

using namespace mlbpgd::testing;

namespace {

/// A sanitizer keeps freed memory.
boost::test_tools::assertion_result unsanitized(boost::unit_test::test_unit_id) {
  return std::string(MLBPGD_SANITIZERS) == "none";
}

struct Streams : Scene {
  /// The scene over and over.
  void save_large(const std::string& name, const mlbpgd::io::Extents& shape) const {
    mlbpgd::io::SliceWriter<float> writer(path(name), shape);
    std::vector<float> row(shape.back());
    for (std::size_t y = 0; y < shape[0] * (shape.size() == 3 ? shape[1] : 1); ++y) {
      for (std::size_t x = 0; x < row.size(); ++x)
        row[x] = static_cast<float>(counts[y % rows * columns + x % columns]);
      writer.append(row.data(), row.size());
    }
    writer.commit();
  }

  /// Whether the job runs in so many megabytes of heap and other private memory.
  bool fits_in(int megabytes, const std::string& arguments) const {
    return run("deconvolve " + arguments +
                   " --psf psf.npy --iterations 1 --smoothing 0 --threads 1 -o out.npy",
               "ulimit -d " + std::to_string(1024 * megabytes) + ";")
               .code == 0;
  }
};

}  // namespace

BOOST_FIXTURE_TEST_SUITE(streaming, Streams)

BOOST_AUTO_TEST_CASE(a_film_or_an_image_passes_through_half_its_size_of_memory,
                     *boost::unit_test::precondition(unsanitized)) {
  save_large("film.npy", {128, 256, 256});
  BOOST_TEST(fits_in(16, "film.npy --axes TYX --start film.npy"));
  save_large("wide.npy", {2048, 4096});
  BOOST_TEST(fits_in(16, "wide.npy --memory 4M --start wide.npy"));
  BOOST_TEST(!fits_in(16, "wide.npy"));
}

BOOST_AUTO_TEST_CASE(frames_side_by_side_have_the_bits_of_frames_alone) {
  constexpr std::size_t frames = 7;
  const Values measured = film(frames);
  Values mask(measured.size());
  for (std::size_t frame = 0; frame < frames; ++frame) mask[frame * pixels + 101 * frame] = 1;
  save("film.npy", {frames, rows, columns}, measured);
  save("masks.npy", {frames, rows, columns}, mask);
  const std::string job =
      "film.npy --axes TYX --psf psf.npy --mask masks.npy --smoothing 0.01 --threads ";
  const Values together = restore(job + "3");
  BOOST_TEST(together == restore(job + "1"));
  const auto last_of = [](const Values& values) {
    return Values(values.end() - pixels, values.end());
  };
  save("mask.npy", {rows, columns}, last_of(mask));
  BOOST_TEST(last_of(together) == restore(last_of(measured), "--mask mask.npy --smoothing 0.01"));
}

BOOST_AUTO_TEST_CASE(tiles_from_a_file_are_the_library_s_tiles_from_memory) {
  using mlbpgd::View;
  const mlbpgd::Shape shape{8 * rows, columns};
  const Values measured = film(8);
  const Values start = times(measured, 0.9);
  Values background(measured.size());
  Values bad(measured.size());
  for (std::size_t i = 0; i < measured.size(); ++i) {
    background[i] = static_cast<double>(i % 37);
    bad[i] = i % 97 == 0 ? 1 : 0;
  }
  for (const auto& [name, values] : {std::pair{"tall.npy", measured},
                                     {"start.npy", start},
                                     {"sky.npy", background},
                                     {"bad.npy", bad}})
    save(name, {shape[0], shape[1]}, values);
  const Values streamed = restore(
      "tall.npy --psf psf.npy --memory 200K --threads 1 --mask bad.npy --background sky.npy "
      "--start start.npy");

  const auto floats = [](const Values& values) {
    return std::vector<float>(values.begin(), values.end());
  };
  const std::vector<float> taps = floats(psf);
  const std::vector<float> sky = floats(background);
  const std::vector<std::uint8_t> mask(bad.begin(), bad.end());
  mlbpgd::Deconvolution<float> problem(shape, {taps.data(), {5, 5}});
  problem.mask = {mask.data(), shape};
  problem.background_image = {sky.data(), shape};
  mlbpgd::Options options;
  options.memory_budget = std::size_t{200} << 10U;
  options.threads = 1;
  auto solver = mlbpgd::plan(problem, options);
  BOOST_REQUIRE_MESSAGE(solver, solver.message());
  BOOST_TEST(solver->levels().rows[0].shape.size() < shape.size());
  std::vector<float> result(shape.size());
  BOOST_REQUIRE(solver->solve_from({floats(start).data(), shape}, {floats(measured).data(), shape},
                                   View<float>(result.data(), shape)));
  BOOST_TEST(floats(streamed) == result);
}

BOOST_AUTO_TEST_CASE(a_frame_that_cannot_be_solved_is_copied_in_tiles_too) {
  Values measured = film(16);
  std::fill(measured.begin() + 8 * pixels, measured.end(), NAN);
  save("film.npy", {2, 8 * rows, columns}, measured);
  const Values result = restore("film.npy --axes TYX --psf psf.npy --memory 200K");
  BOOST_TEST(last.said("frame 2 of 2 is left"), last.err);
  BOOST_TEST((std::isfinite(result.front()) && std::isnan(result.back())));
}

BOOST_AUTO_TEST_SUITE_END()
