// The workspace, the heap, threads, and tiles under a memory budget.
#include <fstream>
#include <thread>

#include "core/failure.hpp"
#include "deconvolution/tiling.hpp"
#include "support/allocations.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

Options on_threads(int threads, Options options = {}) {
  options.threads = threads;
  return options;
}

Options within(std::size_t budget, Options options = {}) {
  options.memory_budget = budget;
  return options;
}

/// With one tap changed, so that it is no product of its axes.
Array<float> general_psf(const Shape& shape, double sigma) {
  auto psf = gaussian<float>(shape, sigma);
  psf.values[psf.values.size() / 3] *= 3;
  return normalised(psf);
}

/// So that it is smooth when it wraps: only tiles carry the penalty across a periodic edge.
Array<float> dimmed_at_edges(Array<float> scene) {
  const View<float> volume = detail::as_volume(scene.view());
  detail::for_elements(volume, [&](const Index& at, float& value) {
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      const std::size_t extent = volume.shape()[axis];
      if (extent > 20 && (at[axis] < 4 || at[axis] + 4 >= extent)) value = 6;
    }
  });
  return scene;
}

double decibels_apart(const Array<float>& a, const Array<float>& b, const Array<float>& truth) {
  return std::abs(20 * std::log10(relative_error(a, truth) / relative_error(b, truth)));
}

}  // namespace

BOOST_AUTO_TEST_SUITE(deconvolution_memory)

BOOST_AUTO_TEST_CASE(a_solve_stays_in_its_workspace_and_off_the_heap) {
  constexpr std::size_t guard = 301;
  for (const auto& [shape, taps] : {std::array<Shape, 2>{{{1009}, {301}}},
                                    {{{3, 2}, {5, 5}}},
                                    {{{97, 101}, {13, 10}}},
                                    {{{11, 23, 37}, {5, 7, 4}}}}) {
    const auto data = photon_counts(make_scene<float>(Scene::cells, shape, 100), 1);
    for (const auto& psf : {gaussian<float>(taps, 3), general_psf(taps, 30)}) {
      for (const Options& preset : {Options{}, fixed(0, 3, Options::paper())}) {
        BOOST_TEST_INFO_SCOPE(detail::text(shape).data());
        const Deconvolution<float> problem{shape, psf.view()};
        const Array<float> reference = restore(problem, data, on_threads(1, preset)).image;
        for (const int threads : {1, 2}) {
          const Options options = on_threads(threads, preset);
          std::size_t bytes = 0;
          BOOST_TEST(allocations_in([&] { bytes = workspace_bytes(problem, options); }) == 0U);
          std::vector<unsigned char> memory(bytes + 2 * guard, 0xFF);
          auto solver = plan(problem, options, {memory.data() + guard, bytes});
          BOOST_REQUIRE(solver);
          Array<float> image(shape);
          BOOST_TEST(allocations_in([&] { solver->solve(data.view(), image.view()); }) == 0U);
          BOOST_TEST((image.values == reference.values));
          BOOST_TEST(std::count(memory.begin(), memory.begin() + guard, 0xFF) == guard);
          BOOST_TEST(std::count(memory.end() - guard, memory.end(), 0xFF) == guard);
          BOOST_TEST(solver->levels().workspace_bytes == bytes);
        }
      }
    }
  }
}

BOOST_AUTO_TEST_CASE(a_short_workspace_is_refused_with_both_sizes) {
  const auto psf = gaussian<float>({5, 5}, 1);
  const Deconvolution<float> problem{{64, 64}, psf.view()};
  const std::size_t bytes = workspace_bytes(problem);
  std::vector<char> memory(bytes - 1);
  const auto solver = plan(problem, {}, {memory.data(), memory.size()});
  BOOST_TEST((solver.status().error() == Error::workspace_too_small));
  BOOST_TEST(
      mentions(solver.message(), std::to_string(bytes - 1) + " bytes; " + std::to_string(bytes)));
}

BOOST_AUTO_TEST_CASE(a_large_frame_takes_at_most_24_bytes_a_pixel) {
  for (const auto& psf :
       {gaussian<float>({15, 15}, 1.5), gaussian<float>({27, 27}, 5), general_psf({27, 27}, 5)}) {
    Deconvolution<float> problem{{2048, 2048}, psf.view()};
    for (const Boundary boundary : {Boundary::automatic, Boundary::open}) {
      problem.boundary = boundary;
      const std::size_t bytes = workspace_bytes(problem, on_threads(2));
      BOOST_TEST((bytes > 0 && bytes <= 24 * problem.shape.size()), bytes << " bytes");
    }
  }
}

BOOST_AUTO_TEST_CASE(the_table_shows_that_only_blurred_axes_are_coarsened) {
  const auto psf = gaussian<float>({1, 25, 25}, 3);
  const LevelTable table =
      plan(Deconvolution<float>{{20, 65, 64}, psf.view()}, fixed(0, 1))->levels();
  BOOST_TEST(table.count == 3U);
  BOOST_TEST(mentions(table.text().data(), "20x16x16"));
  BOOST_TEST(mentions(table.text().data(), std::to_string(table.workspace_bytes)));
}

BOOST_AUTO_TEST_CASE(a_thousand_frames_leave_no_trace) {
  const auto psf = general_psf({5, 5}, 1);
  const auto first = uniform<float>({20, 20}, 1);
  const auto other = uniform<float>({20, 20}, 2, -3, 50);
  auto solver = plan(Deconvolution<float>{first.shape, psf.view()}, fixed(0.1, 2));
  Array<float> before(first.shape);
  Array<float> after(first.shape);
  const auto resident_bytes = [] {
    std::ifstream status("/proc/self/status");  // Only Linux has it.
    for (std::string word; status >> word && word != "VmRSS:";) continue;
    long kilobytes = 0;
    status >> kilobytes;
    return 1024 * kilobytes;
  };
  solver->solve(first.view(), before.view());
  const long resident = resident_bytes();
  BOOST_TEST(allocations_in([&] {
               for (int frame = 0; frame < 1000; ++frame) solver->solve(other.view(), after.view());
             }) == 0U);
  BOOST_TEST(resident_bytes() - resident < 1 << 20);
  solver->solve(first.view(), after.view());
  BOOST_TEST((before.values == after.values));
}

BOOST_AUTO_TEST_CASE(separate_solvers_plan_and_run_at_once) {
  const auto psf = general_psf({9, 9}, 2);
  const auto data = photon_counts(make_scene<float>(Scene::cells, {90, 100}, 100), 1);
  const Options options = on_threads(2, fixed(1, 5));
  std::vector<Array<float>> images(4, Array<float>(data.shape));
  std::vector<std::thread> threads;
  threads.reserve(images.size());
  for (Array<float>& image : images) {
    threads.emplace_back([&] {
      plan(Deconvolution<float>{data.shape, psf.view()}, options)->solve(data.view(), image.view());
    });
  }
  for (std::thread& thread : threads) thread.join();
  const Array<float> alone = restore(data, psf, options).image;
  for (const Array<float>& image : images) BOOST_TEST((image.values == alone.values));
}

BOOST_AUTO_TEST_CASE(cores_cover_the_image_once_and_keep_their_halo) {
  std::mt19937 random(1);
  int faults = 0;
  for (int trial = 0; trial < 60; ++trial) {
    const Shape image{1 + random() % 9, 1 + random() % 40, 1 + random() % 150};
    const Index halos{1 + random() % 2, 1 + random() % 6, 1 + random() % 12};
    const bool periodic = trial % 2 == 0;
    for (detail::Tiling tiling(image, halos, periodic); tiling.refine();) {
      Array<int> visits(image);
      for (std::size_t index = 0; index < tiling.count(); ++index) {
        const auto [region, core, inset] = tiling[index];
        detail::for_elements(visits.view().crop(core.origin, core.shape),
                             [](const Index& /*at*/, int& count) { ++count; });
        for (std::size_t axis = 0; axis < max_rank; ++axis) {
          const bool wraps = periodic && tiling.cuts(axis);
          const std::size_t after = image[axis] - core.origin[axis] - core.shape[axis];
          const std::size_t halo_before =
              std::min(halos[axis], wraps ? SIZE_MAX : core.origin[axis]);
          const std::size_t halo_after = std::min(halos[axis], wraps ? SIZE_MAX : after);
          faults += inset[axis] < halo_before ? 1 : 0;
          faults += inset[axis] + core.shape[axis] + halo_after > region.shape[axis] ? 1 : 0;
          faults += (region.origin[axis] + inset[axis]) % image[axis] != core.origin[axis] ? 1 : 0;
        }
      }
      faults += visits.values == Array<int>(image, 1).values ? 0 : 1;
    }
  }
  BOOST_TEST(faults == 0);
}

BOOST_AUTO_TEST_CASE(tiles_give_the_untiled_image_under_every_edge) {
  for (const auto& [shape, taps] :
       {std::array<Shape, 2>{{{150, 211}, {7, 8}}}, {{{9, 70, 80}, {3, 3, 3}}}, {{{30000}, {9}}}}) {
    const auto truth = dimmed_at_edges(make_scene<float>(Scene::patches, shape, 300));
    const auto psf = gaussian<float>(taps, 1.3);
    const auto sky = uniform<float>(shape, 1, 0, 2);
    Array<std::uint8_t> mask(shape);
    for (std::size_t i = 0; i < shape.size(); i += 97) mask.values[i] = 1;
    for (const Boundary boundary :
         {Boundary::reflect, Boundary::open, Boundary::zero, Boundary::periodic}) {
      BOOST_TEST_INFO_SCOPE(detail::text(shape).data() << ", edge " << static_cast<int>(boundary));
      const auto data = photon_counts(convolved(truth, psf, boundary), 1);
      Deconvolution<float> problem{shape, psf.view()};
      problem.boundary = boundary;
      problem.mask = mask.view();
      problem.background_image = sky.view();
      Options options;  // else each tile would stop at a step of its own
      options.iterations = 30;
      options.tolerance = 0;
      const std::size_t budget = workspace_bytes(problem, options) * 2 / 3;
      const Array<float> whole = restore(problem, data, options).image;
      const Array<float> tiled = restore(problem, data, within(budget, options)).image;
      BOOST_TEST(workspace_bytes(problem, within(budget, options)) <= budget);
      // Each tile makes its own draft. In a line or a thin stack, that varies more.
      const bool plane = shape.rank() == 2;
      BOOST_TEST(decibels_apart(tiled, whole, truth) < (plane ? 0.05 : 0.25));
      BOOST_TEST(relative_error(tiled, whole) < relative_error(whole, truth) / (plane ? 8 : 3));
    }
  }
}

BOOST_AUTO_TEST_CASE(tiles_come_from_and_go_to_callbacks) {
  const auto psf = gaussian<float>({7, 7}, 1.3);
  const auto data = photon_counts(make_scene<float>(Scene::cells, {150, 160}, 100), 1);
  const Deconvolution<float> problem{data.shape, psf.view()};
  const Options options = within(workspace_bytes(problem) / 2);
  auto solver = plan(problem, options);
  BOOST_REQUIRE_MESSAGE(solver, solver.message());
  Array<float> image(data.shape);
  int tiles = 0;
  const auto read = [&](const Index& origin, View<float> tile) {
    detail::for_elements(detail::as_volume(tile), [&](const Index& at, float& value) {
      value = data.view()(origin[0] + at[1], origin[1] + at[2]);
    });
    return true;
  };
  const auto add = [&](const Index& origin, View<const float> tile) {
    detail::for_elements(detail::as_volume(tile), [&](const Index& at, float value) {
      image.view()(origin[0] + at[1], origin[1] + at[2]) += value;
    });
    return ++tiles > 0;
  };
  BOOST_TEST(allocations_in([&] { solver->solve_tiles(read, add); }) == 0U);
  BOOST_TEST(tiles > 1);
  BOOST_TEST(relative_error(image, restore(problem, data, options).image) < 1e-3);

  const auto fail = [](const Index& /*origin*/, View<const float> /*tile*/) { return false; };
  BOOST_TEST(mentions(solver->solve_tiles(fail, add).message(), "reader"));
  BOOST_TEST(mentions(solver->solve_tiles(read, fail).message(), "writer"));
  BOOST_TEST(mentions(solver->solve(image.view(), image.view()).message(), "array of its own"));
  BOOST_TEST(mentions(plan(problem)->solve_tiles(read, add).message(), "memory_budget"));
}

BOOST_AUTO_TEST_CASE(a_budget_hardly_changes_the_automatic_weight) {
  const auto psf = gaussian<float>({9, 9}, 1.5);
  auto truth = make_scene<float>(Scene::patches, {240, 240}, 200);
  std::fill_n(truth.data(), truth.values.size() / 2, 4.0F);  // no part stands for the whole
  const auto data = photon_counts(convolved(truth, psf), 1);
  const Deconvolution<float> problem{data.shape, psf.view()};
  const auto whole = restore(problem, data);
  const auto tiled = restore(problem, data, within(workspace_bytes(problem) / 3));
  BOOST_TEST(*tiled.summary.smoothing == *whole.summary.smoothing,
             boost::test_tools::tolerance(0.2));
  BOOST_TEST(decibels_apart(tiled.image, whole.image, truth) < 0.05);
}

BOOST_AUTO_TEST_CASE(the_tiles_do_not_depend_on_the_threads) {
  const auto psf = gaussian<float>({13, 13}, 1.5);
  const Deconvolution<float> problem{{400, 330}, psf.view()};
  for (std::size_t budget = 400000; budget < 4000000; budget += budget / 11) {
    Options one;
    one.threads = 1;
    Options many;
    many.threads = 6;
    const LevelTable alone = plan(problem, within(budget, one))->levels();
    const LevelTable shared = plan(problem, within(budget, many))->levels();
    BOOST_TEST((shared.rows[0].shape == alone.rows[0].shape && shared.workspace_bytes <= budget),
               budget);
  }
}

BOOST_AUTO_TEST_CASE(too_small_a_budget_is_refused_with_the_least_that_would_do) {
  const auto psf = gaussian<float>({27, 27}, 5);
  const Deconvolution<float> problem{{900, 700}, psf.view()};
  const std::string message = plan(problem, within(1000)).message();
  const std::size_t least = std::stoul(message.substr(message.rfind(' ')));
  BOOST_TEST(mentions(message, "1000 bytes"));
  BOOST_TEST(workspace_bytes(problem, within(least)) == least);
  BOOST_TEST(workspace_bytes(problem, within(least - 1)) == 0U);
}

BOOST_AUTO_TEST_SUITE_END()
