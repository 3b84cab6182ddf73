// A PSF that varies: the operator against its definition, and its solves.
#include "custom/model_layout.hpp"
#include "mlbpgd/model.hpp"
#include "model/model_levels.hpp"
#include "model/nodes/piecewise_blur.hpp"
#include "support/allocations.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;

namespace {

template <class T>
Array<T> listed(const std::vector<Array<T>>& psfs) {
  Shape shape = psfs[0].shape;
  shape[0] *= psfs.size();
  Array<T> all(shape);
  auto out = all.values.begin();
  for (const Array<T>& psf : psfs) out = std::copy(psf.values.begin(), psf.values.end(), out);
  return all;
}

template <class T>
Array<T> by_definition(const Array<T>& x, const std::vector<Array<T>>& psfs, const Shape& cells,
                       Boundary edge = Boundary::reflect) {
  Array<T> sum(x.shape);
  auto psf = psfs.begin();
  for_positions({{}, as_volume(cells)}, [&](const Index& cell) {
    Array<T> part = x;
    for_elements(as_volume(part.view()), [&](const Index& at, T& value) {
      for (std::size_t axis = 0; axis < max_rank; ++axis) {
        const auto count = static_cast<double>(as_volume(cells)[axis]);
        const double share =
            (static_cast<double>(at[axis]) + 0.5) / static_cast<double>(as_volume(x.shape)[axis]);
        const double place = std::clamp(share * count - 0.5, 0.0, count - 1);
        value *=
            static_cast<T>(std::max(1 - std::abs(place - static_cast<double>(cell[axis])), 0.0));
      }
    });
    part = convolved(part, *psf++, edge);
    for (std::size_t i = 0; i < sum.values.size(); ++i) sum.values[i] += part.values[i];
  });
  return sum;
}

/// The node on three levels, or as many as there are.
struct GridLevels {
  GridLevels(const Shape& shape, const Blur<float>& blur)
      : options([] {
          Options three;
          three.levels = 3;
          return three;
        }()),
        levels(team, options, Geometry::euclidean) {
    const std::array<Node<float>, 2> nodes{
        {{unknown_kind<float>(), &shape}, {varying_kind<float>(), &blur, nullptr, 1}}};
    ModelLayout<float> layout;
    BOOST_REQUIRE(layout.lay_out({nodes.data(), nodes.size()}, options));
    Arena arena(memory.data());
    levels.build(
        layout.stages(), {}, [](LevelSpec<float>& /*spec*/, double /*cost*/) {}, arena);
    levels.carve(arena);
    BOOST_REQUIRE(arena.bytes_needed() <= memory.size());
    BOOST_REQUIRE(levels.graph().prepare(nodes.data()));
  }

  Array<float> forward(std::size_t level, const Array<float>& x) {
    Array<float> y(x.shape, NAN);
    levels.graph().forward(level, Terms::linear, x.data(), y.data());
    return y;
  }

  std::vector<unsigned char> memory = std::vector<unsigned char>(4 << 20, 0xFF);
  Team team;
  Options options;
  ModelLevels<float> levels;
};

/// The blur doubles from the first corner to the last.
struct VaryingField {
  static std::vector<Array<float>> widening(double factor) {
    std::vector<Array<float>> all;
    for (const double sigma : {1.2, 1.5, 1.9, 1.6, 2.0, 2.4})
      all.push_back(gaussian<float>({19, 19}, factor * sigma));
    return all;
  }
  VaryingField() { problem.psf_grid = cells; }

  Shape cells{2, 3};
  Array<float> truth = make_scene<float>(Scene::patches, {110, 150}, 10000, 3);
  Array<float> psfs = listed(widening(1));
  Array<float> counts = photon_counts(by_definition(truth, widening(1), cells), 2);
  Deconvolution<float> problem{truth.shape, psfs.view()};
};

}  // namespace

BOOST_AUTO_TEST_SUITE(psf_grid)

BOOST_AUTO_TEST_CASE(it_is_the_sum_of_weighted_blurs_with_an_exact_adjoint_on_each_level) {
  for (unsigned seed = 0; seed < 30; ++seed) {
    BOOST_TEST_INFO_SCOPE("seed " << seed);
    std::mt19937 random(seed);
    Shape shape = std::array{Shape{150}, Shape{47, 70}, Shape{20, 17, 25}}[seed % 3];
    Shape cells = shape;
    Shape taps = shape;
    for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
      shape[axis] += random() % 8;
      cells[axis] = 1 + random() % (shape.rank() == 3 ? 3 : 5);
      taps[axis] = 1 + random() % (shape.rank() == 3 ? 4 : 9);
    }
    cells[0] += cells.size() == 1 ? 1 : 0;
    std::vector<Array<float>> psfs;
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      psfs.push_back(seed % 5 == 0 ? gaussian<float>(taps, 1 + 0.1 * static_cast<double>(cell))
                                   : normalised(uniform<float>(taps, random())));
    }
    const Boundary edge = seed % 2 == 0 ? Boundary::reflect : Boundary::zero;
    const Array<float> all = listed(psfs);
    GridLevels grid(shape, {all.view(), edge, cells});
    const auto x = uniform<float>(shape, seed);
    BOOST_TEST(relative_error(grid.forward(0, x), by_definition(x, psfs, cells, edge)) < 1e-5);
    const Status status = grid.levels.check_adjoint();
    BOOST_TEST(static_cast<bool>(status), status.message());
  }
}

BOOST_AUTO_TEST_CASE(pieces_and_boxes_agree_wherever_a_tile_lies) {
  for (unsigned seed = 0; seed < 24; ++seed) {
    BOOST_TEST_INFO_SCOPE("seed " << seed);
    std::mt19937 random(seed);
    const auto below = [&](unsigned limit) {
      return static_cast<std::ptrdiff_t>(random() % limit);
    };
    ConvolutionAxes axes;
    CellAxes cells;
    for (std::size_t index = seed % 2; index < max_rank; ++index) {
      ConvolutionAxis& axis = axes[index];
      const Edge edge = std::array{Edge::reflect, Edge::zero, Edge::nearest}[seed % 3];
      axis = {20 + below(seed % 2 == 1 ? 200 : 16), 1 + below(4), below(4), edge, edge};
      axis.window = {std::min(below(3), axis.lead), axis.extent - std::min(below(3), axis.trail)};
      // Past a tile's edge the two weigh a mirrored pixel differently, and rightly either way.
      const std::ptrdiff_t beyond = edge == Edge::zero ? 40 : 0;
      const std::ptrdiff_t count = std::min(1 + below(4), (axis.extent + beyond) / 12);
      const float pitch = static_cast<float>(axis.extent + beyond) / static_cast<float>(count);
      cells[index] = {(pitch - 1) / 2, pitch, static_cast<std::uint16_t>(count), beyond > 0};
    }
    if (counts_of(cells).size() == 1) continue;
    std::vector<unsigned char> memory;
    std::optional<Team> team;
    std::optional<VaryingBlur<double>> boxes;
    std::optional<PiecewiseBlur<double>> pieces;
    double* scratch = nullptr;
    const auto carve = [&](Arena& arena) {
      team.emplace(3, 0, arena);
      boxes.emplace(*team, axes, cells, false, std::nullopt, arena);
      pieces.emplace(*team, axes, cells, choose_pieces(axes, cells).shape, arena);
      scratch = arena.take<double>(std::max(boxes->scratch_size(), pieces->scratch_size()));
    };
    memory = memory_for(carve);
    Arena arena(memory.data());
    carve(arena);
    BOOST_REQUIRE(team->start());
    const auto x = uniform<double>(grid_of(axes), seed);
    std::vector<Array<double>> results;
    for (BlurOperator<double>* op : std::array<BlurOperator<double>*, 2>{&*boxes, &*pieces}) {
      for (std::size_t cell = 0; cell < counts_of(cells).size(); ++cell) {
        auto taps = normalised(uniform<double>(taps_of(axes), seed + cell));
        BOOST_REQUIRE(op->prepare(cell, taps.data(), nullptr, scratch));
      }
      for (std::size_t axis = seed % 2; axis < max_rank && cells[axis].moves; ++axis)
        op->move_cells(axis, -19);
      op->forward(x.data(), results.emplace_back(x.shape, NAN).data());
      op->adjoint(ArraySource<double>{x.data()}, results.emplace_back(x.shape, NAN).data());
    }
    BOOST_TEST(relative_error(results[2], results[0]) < 1e-6);
    BOOST_TEST(relative_error(results[3], results[1]) < 1e-6);
    boxes->release();
  }
}

// PSFs that shift by different lengths bend a ramp, and misplaced cells would bend it elsewhere.
BOOST_AUTO_TEST_CASE(coarse_levels_predict_the_fine_prediction) {
  Array<float> psfs({3 * std::size_t{33}});
  psfs.values[16 - 16] = psfs.values[33 + 16 + 16] = psfs.values[66 + 16] = 1;
  GridLevels grid({480}, {psfs.view(), Boundary::reflect, {3}});
  BOOST_REQUIRE(grid.levels.size() == 3U);
  std::vector<Array<float>> predictions;
  for (std::size_t level = 0; level < 3; ++level) {
    Array<float> ramp(grid.levels[level].shape);
    for (std::size_t j = 0; j < ramp.values.size(); ++j)
      ramp.values[j] = static_cast<float>((j + 1) << level);
    predictions.push_back(grid.forward(level, ramp));
    for (const std::size_t place : {160, 320}) {
      BOOST_TEST(std::abs(predictions[level].values[(place >> level) - 1] -
                          predictions[0].values[place - 1]) < 0.02);
    }
  }
}

BOOST_FIXTURE_TEST_CASE(it_beats_one_psf_and_is_the_same_in_tiles, VaryingField) {
  const auto whole = restore(problem, counts);
  BOOST_TEST(whole.summary.repairs.psf_narrowing == 0);
  const double error = relative_error(whole.image, truth);
  const auto single = restore(counts, gaussian<float>({19, 19}, 1.75));
  BOOST_TEST(decibels_gained(error, relative_error(single.image, truth)) > 1);
  for (const Boundary edge : {Boundary::automatic, Boundary::zero}) {
    problem.boundary = edge;
    Options tiled;
    tiled.memory_budget = workspace_bytes(problem) * 3 / 4;
    BOOST_REQUIRE(plan(problem, tiled)->levels().rows[0].shape.size() < truth.shape.size());
    BOOST_TEST(relative_error(restore(problem, counts, tiled).image,
                              restore(problem, counts).image) < error / 8);
  }
}

BOOST_FIXTURE_TEST_CASE(it_solves_in_an_exact_workspace_on_any_threads, VaryingField) {
  psfs.view()(9, 11) *= 1.1F;  // so that they go through the FFT
  std::array images{Array<float>(truth.shape), Array<float>(truth.shape)};
  for (const int threads : {1, 3}) {
    Options options;
    options.threads = threads;
    options.iterations = 3;
    const std::size_t bytes = workspace_bytes(problem, options);
    std::vector<unsigned char> memory(bytes + 1, 0xFF);
    auto solver = plan(problem, options, {memory.data(), bytes});
    BOOST_REQUIRE_MESSAGE(solver, solver.message());
    BOOST_TEST(allocations_in([&] {
                 BOOST_REQUIRE(solver->set_psf(psfs.view()));
                 BOOST_REQUIRE(solver->solve(counts.view(), images[threads / 2].view()));
               }) == 0U);
    BOOST_TEST(memory.back() == 0xFF);
  }
  BOOST_TEST((images[0].values == images[1].values));
}

BOOST_FIXTURE_TEST_CASE(it_is_a_node_of_any_model, VaryingField) {
  const auto x = unknown<float>(truth.shape);
  auto op = plan(convolve(x, psfs.view(), {2, 3}));
  BOOST_REQUIRE_MESSAGE(op, op.message());
  Array<float> image(truth.shape);
  op->forward(truth.view(), image.view());
  BOOST_TEST(relative_error(image, by_definition(truth, widening(1), cells)) < 1e-5);
  auto solver = plan(Fit{convolve(x, psfs.view(), cells) + 20.0F});
  BOOST_REQUIRE(solver->solve(scaled(counts, 1, 20).view(), image.view()));
  BOOST_TEST(relative_error(image, truth) < 0.7 * relative_error(counts, truth));
}

BOOST_FIXTURE_TEST_CASE(a_grid_that_is_too_wide_is_narrowed, VaryingField) {
  psfs = listed(widening(1.6));
  problem.psf = psfs.view();
  const auto result = restore(problem, counts);
  BOOST_TEST(result.summary.repairs.psf_narrowing > 0.15);
  Options unmended;
  unmended.repair = Repair::none;
  BOOST_TEST(relative_error(result.image, truth) <
             relative_error(restore(problem, counts, unmended).image, truth) / 2);
}

BOOST_FIXTURE_TEST_CASE(a_bad_grid_is_refused_by_name, VaryingField) {
  BOOST_TEST(mentions(plan(problem)->set_psf(widening(1)[0].view()).message(), "needs 6 PSFs"));
  std::fill_n(&psfs.view()(19 * std::size_t{4}), 19 * 19, 0.0F);
  BOOST_TEST(mentions(plan(problem).message(), "in cell 4 of the grid, the PSF is all zero"));
  problem.psf_grid = {2, 2};
  BOOST_TEST(mentions(plan(problem).message(), "needs 4 PSFs"));
  problem.psf_grid = {1, 2, 3};
  BOOST_TEST(mentions(plan(problem).message(), "does not fit"));
  problem.psf_grid = {0, 3};
  BOOST_TEST(mentions(plan(problem).message(), "PSF grid"));
  problem.psf_grid = {2, 3};
  problem.boundary = Boundary::periodic;
  BOOST_TEST(mentions(plan(problem).message(), "periodic"));
}

BOOST_AUTO_TEST_SUITE_END()
