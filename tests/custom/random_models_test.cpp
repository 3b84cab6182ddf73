// Properties of seeded random models, against a plain evaluation of the same expression.
#include <functional>
#include <memory>

#include "custom/model_layout.hpp"
#include "mlbpgd/projector.hpp"
#include "model/model_levels.hpp"
#include "support/allocations.hpp"
#include "support/precisions.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;

namespace {

/// An Array as an operand that needs no broadcasting.
template <class T>
constexpr ArrayAccess<T> plain_access{
    sizeof(View<T>), [](const void* array) { return static_cast<const View<T>*>(array)->shape(); },
    [](const void* array, const Shape& /*target*/, std::size_t begin, std::size_t count, T* out) {
      std::copy_n(static_cast<const View<T>*>(array)->data() + begin, count, out);
    },
    [](const void* array, void* place) {
      new (place) View<T>(*static_cast<const View<T>*>(array));
    },
    [](void* /*array*/) {}};

template <class T>
struct Expression {
  std::vector<Node<T>> list;
  Shape shape;
  std::function<Array<T>(const Array<T>&)> value;

  Nodes<T> nodes() const { return {list.data(), list.size()}; }
};

template <class T>
class Grower {
 public:
  Grower(unsigned seed, const Shape& image) : random_(seed), image_(image) {}

  Expression<T> grow(int depth) {
    Expression<T> e{{{unknown_kind<T>(), &image_}}, image_, [](const Array<T>& x) { return x; }};
    for (; depth > 0; --depth) e = wrap(e);
    return e;
  }

 private:
  std::size_t below(std::size_t end) { return random_() % end; }
  template <class Value>
  Value& keep(Value value) {
    const auto kept = std::make_shared<Value>(std::move(value));
    arguments_.push_back(kept);
    return *kept;
  }

  template <class Step>
  static Expression<T> then(Expression<T> e, Node<T> node, const Shape& shape, Step step) {
    node.to_input = 1;
    e.list.push_back(node);
    return {e.list, shape, [inner = e.value, step](const Array<T>& x) { return step(inner(x)); }};
  }

  Expression<T> wrap(const Expression<T>& e) {
    switch (below(8)) {
      case 0:
      case 1: return blur(e);
      case 2: return window(e);
      case 3: return binned(e);
      case 4: return e.shape.rank() == 2 ? rays(e) : blur(e);
      case 5: return e.list.size() < 12 ? joined(e) : e;
      default: return pointwise(e);
    }
  }

  Expression<T> blur(const Expression<T>& e) {
    Shape taps = e.shape;
    for (std::size_t axis = 0; axis < taps.rank(); ++axis) taps[axis] = 1 + below(5);
    if (stacks_volumes_) taps[0] = 1;
    const auto& psf = keep(normalised(uniform<T>(taps, random_())));
    const auto edge = std::array{Boundary::reflect, Boundary::zero, Boundary::periodic}[below(3)];
    return then(e, {convolve_kind<T>(), &keep(Blur<T>{psf.view(), edge})}, e.shape,
                [&psf, edge](const Array<T>& x) { return convolved(x, psf, edge); });
  }

  Expression<T> window(const Expression<T>& e) {
    Window& part = keep(Window{{}, e.shape});
    for (std::size_t axis = 0; axis < e.shape.rank(); ++axis) {
      part.origin[axis] = below(1 + e.shape[axis] / 3);
      part.shape[axis] -= part.origin[axis] + below(1 + e.shape[axis] / 3);
    }
    return then(e, {crop_kind<T>(), &part}, part.shape,
                [&part](const Array<T>& x) { return cropped(x, part.origin, part.shape); });
  }

  Expression<T> binned(const Expression<T>& e) {
    Shape& cell = keep(e.shape);
    Shape shape = e.shape;
    for (std::size_t axis = 0; axis < shape.rank(); ++axis) {
      cell[axis] = 1 + below(4);
      while (shape[axis] % cell[axis] != 0) --cell[axis];
      shape[axis] /= cell[axis];
    }
    return then(
        e, {bin_kind<T>(), &cell}, shape, [shape, sides = as_volume(cell)](const Array<T>& x) {
          Array<T> sums(shape);
          for_elements(as_volume(x.view()), [&](const Index& at, T value) {
            as_volume(sums.view())(at[0] / sides[0], at[1] / sides[1], at[2] / sides[2]) += value;
          });
          return sums;
        });
  }

  Expression<T> rays(const Expression<T>& e) {
    const auto& angles = keep(uniform<double>({3 + below(9)}, random_(), 0, 3));
    const Scan& scan = keep(Scan(angles.view(), e.shape[1] + below(5)));
    const Shape shape{angles.shape[0], scan.detectors};
    return then(e, {project_kind<T>(), &scan}, shape, [&scan, shape](const Array<T>& x) {
      Array<T> sinogram(shape);
      plan(Projection<T>(x.shape, scan))->forward(x.view(), sinogram.view());
      return sinogram;
    });
  }

  Expression<T> pointwise(const Expression<T>& e) {
    const std::size_t role = below(3);
    auto& array = keep(uniform<T>(e.shape, random_()));
    Node<T> node{std::array{product_kind<T>(), background_kind<T>(), mask_kind<T>()}[role],
                 &keep(array.view()), &plain_access<T>};
    if (role == 2) {
      for (T& bad : array.values) bad = bad > 0.9 && &bad != array.data() ? 7 : 0;
    } else if (below(2) == 0) {
      array = Array<T>(e.shape, array.values[0]);
      node = {node.kind, array.data()};
    }
    return then(e, node, e.shape, [&array, role](Array<T> x) {
      for (std::size_t i = 0; i < x.values.size(); ++i) {
        const T operand = array.values[i];
        x.values[i] = std::array{x.values[i] * operand, x.values[i] + operand,
                                 operand != 0 ? 0 : x.values[i]}[role];
      }
      return x;
    });
  }

  Expression<T> joined(const Expression<T>& e) {
    const bool adds = below(2) == 0;
    const Expression<T> right = blur(e);
    Expression<T> both = e;
    both.list.back().to_next = right.list.size();
    both.list.insert(both.list.end(), right.list.begin(), right.list.end());
    both.list.push_back(
        {adds ? sum_kind<T>() : stack_kind<T>(), nullptr, nullptr, right.list.size() + 1});
    const Shape one = e.shape;
    const std::array<Shape, 3> stacked{
        {{2, one[0]}, {2, one[0], one[1]}, {2 * one[0], one[1], one[2]}}};
    stacks_volumes_ = stacks_volumes_ || (!adds && one.rank() == max_rank);
    if (!adds) both.shape = stacked[one.rank() - 1];
    both.value = [first = e.value, second = right.value, shape = both.shape,
                  adds](const Array<T>& x) {
      Array<T> result = first(x);
      const Array<T> other = second(x);
      result.shape = shape;
      result.values.resize(shape.size());
      for (std::size_t i = 0; i < other.values.size(); ++i)
        result.values[i + (adds ? 0 : other.values.size())] += other.values[i];
      return result;
    };
    return both;
  }

  std::mt19937 random_;
  Shape image_;
  bool stacks_volumes_ = false;
  std::vector<std::shared_ptr<void>> arguments_;
};

template <class T>
Array<T> applied(OperatorPlan<T>& op, bool transposed, Array<T> in) {
  Array<T> out(op.shape(!transposed), NAN);
  const View<T> view = in.view();
  BOOST_REQUIRE(op.apply(transposed, {&view, &plain_access<T>}, out.view()));
  return out;
}

const std::array<Shape, 4> small_shapes{{{24}, {6, 9}, {8, 8}, {4, 3, 6}}};
const std::array<Shape, 5> large_shapes{{{1201}, {72, 66}, {48, 48}, {3, 1100}, {13, 36, 34}}};

}  // namespace

BOOST_AUTO_TEST_SUITE(random_models)

BOOST_AUTO_TEST_CASE_TEMPLATE(they_and_their_transposes_agree_with_a_dense_matrix, T, Precisions) {
  const double tolerance = sizeof(T) == 4 ? 2e-5 : 1e-12;
  for (unsigned seed = 0; seed < 80; ++seed) {
    BOOST_TEST_INFO_SCOPE("seed " << seed);
    const Shape shape = small_shapes[seed % small_shapes.size()];
    Grower<T> grower(seed, shape);
    const Expression<T> model = grower.grow(1 + static_cast<int>(seed % 5));
    const auto op = plan_operator(model.nodes(), {}, {});
    BOOST_REQUIRE_MESSAGE(op, op.message());
    const auto x = uniform<T>(shape, seed);
    BOOST_TEST(relative_error(applied(**op, false, x), model.value(x)) < tolerance);

    const auto y = uniform<T>(model.shape, seed + 1);
    const Array<T> background = model.value(Array<T>(shape));
    Array<T> expected(shape);
    for (std::size_t j = 0; j < shape.size(); ++j) {
      Array<T> unit(shape);
      unit.values[j] = 64;
      const Array<T> column = model.value(unit);
      for (std::size_t i = 0; i < y.values.size(); ++i)
        expected.values[j] += (column.values[i] - background.values[i]) * y.values[i] / 64;
    }
    BOOST_TEST(relative_error(applied(**op, true, y), expected) < tolerance);
    (*op)->release();
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(every_level_has_its_exact_adjoint, T, Precisions) {
  std::size_t levels = 0;
  for (unsigned seed = 0; seed < 100; ++seed) {
    Grower<T> grower(seed, large_shapes[seed % large_shapes.size()]);
    const Expression<T> model = grower.grow(2 + static_cast<int>(seed % 4));
    Options options;
    options.levels = 5;
    const Status status = check_fit_adjoint(model.nodes(), {}, {}, options, {});
    BOOST_TEST(static_cast<bool>(status), "seed " << seed << ": " << status.message());
    levels += plan_fit(model.nodes(), {}, {}, options, {})->levels().count;
  }
  BOOST_TEST(levels > 400U);
}

BOOST_AUTO_TEST_CASE(they_solve_in_an_exact_workspace_without_allocating_on_any_threads) {
  for (unsigned seed = 0; seed < 30; ++seed) {
    BOOST_TEST_INFO_SCOPE("seed " << seed);
    const Shape shape = large_shapes[seed % large_shapes.size()];
    Grower<float> grower(seed + 200, shape);
    const Expression<float> model = grower.grow(1 + static_cast<int>(seed % 4));
    const auto means = model.value(make_scene<float>(Scene::cells, shape, 2000, seed));
    const auto counts = photon_counts(means, seed);
    const FitSettings settings{static_cast<Loss>(seed % 3)};
    std::array images{Array<float>(shape), Array<float>(shape)};
    for (const int threads : {1, 3}) {
      Options options;
      options.threads = threads;
      const std::size_t bytes = fit_bytes(model.nodes(), settings, {}, options);
      std::vector<unsigned char> memory(bytes + 1, 0xFF);
      BOOST_TEST(!plan_fit(model.nodes(), settings, {}, options, {memory.data(), bytes - 1}));
      auto solver = plan_fit(model.nodes(), settings, {}, options, {memory.data(), bytes});
      BOOST_REQUIRE_MESSAGE(solver, solver.message());
      Summary summary;
      BOOST_TEST(allocations_in([&] {
                   summary = solver->solve(counts.view(), images[threads / 2].view());
                 }) == 0U);
      BOOST_REQUIRE_MESSAGE(summary, summary.message());
      BOOST_TEST(memory.back() == 0xFF);
    }
    BOOST_TEST((images[0].values == images[1].values));
    BOOST_TEST(relative_error(model.value(images[0]), means) <
               relative_error(counts, means) + 0.03);
  }
}

// A coarse kernel that is mirrored, or a bin that is half a pixel off, shifts a ramp.
BOOST_AUTO_TEST_CASE(coarse_levels_predict_the_local_means_of_the_fine_prediction) {
  const Shape shape{480};
  Array<float> psf({9});
  psf.values = {0, 0, 0, 0, 4, 3, 2, 2, 1};
  const Blur<float> blur{psf.view(), Boundary::reflect};
  for (const std::size_t side : {1, 2, 3, 4, 6}) {
    const Shape cell{side};
    const Window window{{7}, {432}};
    const std::array<Node<float>, 4> nodes{{{unknown_kind<float>(), &shape},
                                            {convolve_kind<float>(), &blur, nullptr, 1},
                                            {crop_kind<float>(), &window, nullptr, 1},
                                            {bin_kind<float>(), &cell, nullptr, 1}}};
    Team team;
    Options options;
    options.levels = 4;
    std::vector<unsigned char> memory(1 << 20);
    Arena arena(memory.data());
    ModelLayout<float> layout;
    BOOST_REQUIRE(layout.lay_out({nodes.data(), nodes.size()}, options));
    ModelLevels<float> levels(team, options, Geometry::euclidean);
    levels.build(
        layout.stages(), {}, [](LevelSpec<float>& /*spec*/, double /*cost*/) {}, arena);
    levels.carve(arena);
    BOOST_REQUIRE(levels.graph().prepare(nodes.data()));
    BOOST_REQUIRE(levels.size() == 4U);

    std::vector<Array<float>> predictions;
    for (std::size_t level = 0; level < levels.size(); ++level) {
      Array<float> ramp(levels[level].shape);
      for (std::size_t j = 0; j < ramp.values.size(); ++j)
        ramp.values[j] = static_cast<float>((j + 1) << level);
      Array<float>& y = predictions.emplace_back(levels.graph().root(level).shape);
      levels.graph().forward(level, Terms::linear, ramp.data(), y.data());
      if (level == 0) continue;
      const Array<float>& finer = predictions[level - 1];
      const std::size_t middle = y.values.size() / 2;
      const float expected = finer.values[finer.shape == y.shape ? middle : 2 * middle + 1];
      BOOST_TEST(std::abs(y.values[middle] - expected) < 0.01,
                 "cells of " << side << ", level " << level << ": " << y.values[middle] << " for "
                             << expected);
    }
  }
}

BOOST_AUTO_TEST_SUITE_END()
