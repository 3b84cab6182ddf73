#include "operators/convolution/convolution.hpp"

#include <boost/test/unit_test.hpp>
#include <optional>

#include "core/failure.hpp"
#include "core/simd.hpp"
#include "operators/convolution/fft_blocks.hpp"
#include "support/allocations.hpp"
#include "support/arrays.hpp"
#include "support/precisions.hpp"

using namespace mlbpgd;
using namespace mlbpgd::detail;
using namespace mlbpgd::testing;

namespace {

/// A lopsided kernel that is a product of its axes, so that every method applies.
template <class T>
Array<T> product_psf(const Shape& shape) {
  const auto factors = uniform<double>({3, shape.size()}, 7);
  Array<T> psf(shape);
  for_elements(psf.view(), [&](const Index& at, T& value) {
    value = static_cast<T>(factors.view()(0, at[0]) * factors.view()(1, at[1]) *
                           factors.view()(2, at[2]));
  });
  return normalised(psf);
}

ConvolutionAxes axes_for(const Shape& grid, const Shape& taps, Boundary boundary) {
  ConvolutionAxes axes;
  for (std::size_t index = 0; index < max_rank; ++index) {
    ConvolutionAxis& axis = axes[index];
    axis.extent = static_cast<std::ptrdiff_t>(grid[index]);
    axis.trail = static_cast<std::ptrdiff_t>(taps[index] / 2);
    axis.lead = static_cast<std::ptrdiff_t>(taps[index]) - 1 - axis.trail;
    axis.low = axis.high = boundary == Boundary::zero       ? Edge::zero
                           : boundary == Boundary::periodic ? Edge::periodic
                                                            : Edge::reflect;
    const bool open = boundary == Boundary::open && grid[index] >= taps[index];
    axis.window = open ? Span{axis.lead, axis.extent - axis.trail} : axis.whole();
    if (boundary == Boundary::automatic && grid[index] >= taps[index]) {  // half of each margin
      axis.window = {axis.lead / 2, axis.extent - axis.trail / 2};
    }
  }
  return axes;
}

template <class T>
Array<T> within_window(Array<T> array, const ConvolutionAxes& axes) {
  for_elements(array.view(), [&](const Index& at, T& value) {
    for (std::size_t axis = 0; axis < max_rank; ++axis) {
      if (!axes[axis].window.contains(static_cast<std::ptrdiff_t>(at[axis]))) value = 0;
    }
  });
  return array;
}

template <class T>
struct Applied {
  Array<T> forward;
  Array<T> adjoint;
  bool by_fft = false;
};

template <class T>
Applied<T> apply(const ConvolutionAxes& axes, Array<T> psf, const Array<T>& input, bool separable,
                 int threads) {
  std::vector<unsigned char> memory;
  std::optional<Team> team;
  std::optional<Convolution<T>> op;
  T* scratch = nullptr;
  const auto carve = [&](Arena& arena) {
    op.emplace(team.emplace(threads, 0, arena), axes, separable, arena);
    scratch = arena.take<T>(op->scratch_size());
  };
  memory = memory_for(carve);
  Arena arena(memory.data());
  carve(arena);
  std::reverse(psf.values.begin(), psf.values.end());
  BOOST_REQUIRE(team->start());
  BOOST_REQUIRE(op->prepare(psf.data(), scratch));

  Applied<T> result{Array<T>(input.shape, NAN), Array<T>(input.shape, NAN), op->uses_fft()};
  const auto read = [&](std::size_t begin, std::size_t count, T* out) {
    std::copy_n(input.data() + begin, count, out);
  };
  BOOST_TEST(allocations_in([&] {
               op->forward(input.data(), result.forward.data());
               op->adjoint(read, result.adjoint.data());
             }) == 0U);
  return result;
}

template <class T>
void check_against_definition(const Shape& grid, const Shape& taps, Boundary boundary) {
  BOOST_TEST_INFO_SCOPE(text(grid).data() << " by " << text(taps).data() << ", boundary "
                                          << static_cast<int>(boundary));
  const ConvolutionAxes axes = axes_for(grid, taps, boundary);
  const auto psf = product_psf<T>(taps);
  const auto input = uniform<T>(grid, 3, -1, 1);
  const auto forward = within_window(convolved(input, psf, boundary), axes);
  const auto adjoint = convolved(within_window(input, axes), psf, boundary, true);
  const double tolerance = 200 * std::numeric_limits<T>::epsilon();
  for (const bool separable : {true, false}) {
    const Applied<T> one = apply(axes, psf, input, separable, 1);
    const Applied<T> three = apply(axes, psf, input, separable, 3);
    BOOST_TEST(relative_error(one.forward, forward) < tolerance);
    BOOST_TEST(relative_error(one.adjoint, adjoint) < tolerance);
    BOOST_TEST((one.forward.values == three.forward.values));
    BOOST_TEST((one.adjoint.values == three.adjoint.values));
  }
}

}  // namespace

BOOST_AUTO_TEST_SUITE(convolution)

BOOST_AUTO_TEST_CASE_TEMPLATE(matches_the_definition_and_its_transpose, T, Precisions) {
  const std::vector<std::array<Shape, 2>> cases{
      {{{1, 1, 1}, {1, 1, 1}}},    {{{1, 1, 5}, {1, 1, 22}}},   {{{1, 1, 9001}, {1, 1, 12}}},
      {{{1, 37, 1}, {1, 4, 3}}},   {{{1, 33, 47}, {1, 6, 9}}},  {{{1, 301, 517}, {1, 4, 5}}},
      {{{1, 7, 6}, {1, 21, 17}}},  {{{8, 13, 18}, {21, 3, 4}}}, {{{5, 20, 31}, {1, 5, 5}}},
      {{{30, 9, 11}, {5, 1, 1}}},  {{{45, 70, 75}, {3, 2, 3}}}, {{{1, 150, 517}, {1, 2, 19}}},
      {{{1, 33, 47}, {1, 18, 9}}}, {{{1, 83, 5}, {1, 17, 2}}},  {{{2, 3, 4}, {1, 7, 9}}},
  };
  for (const auto& [grid, taps] : cases) {
    for (const Boundary boundary : {Boundary::reflect, Boundary::open, Boundary::automatic,
                                    Boundary::zero, Boundary::periodic}) {
      check_against_definition<T>(grid, taps, boundary);
    }
  }
}

BOOST_AUTO_TEST_CASE_TEMPLATE(every_instruction_set_agrees_with_the_definition, T, Precisions) {
  for (const Isa isa : {Isa::baseline, Isa::avx2, Isa::avx512}) {
    limit_isa(isa);
    check_against_definition<T>({6, 41, 150}, {3, 6, 7}, Boundary::reflect);
    check_against_definition<T>({1, 41, 150}, {1, 6, 7}, Boundary::reflect);
  }
}

BOOST_AUTO_TEST_CASE(large_images_are_cut_into_blocks_and_small_kernels_filtered_directly) {
  const ConvolutionAxes axes = axes_for({1, 301, 517}, {1, 4, 5}, Boundary::reflect);
  const Shape block = choose_fft_blocks(axes, sizeof(float)).shape;
  BOOST_TEST(axes[1].tile_count(Direction::adjoint, block[1]) > 1U);
  BOOST_TEST(axes[2].tile_count(Direction::adjoint, block[2]) > 1U);
  const Array<float> image({1, 301, 517});
  for (const bool separable : {true, false}) {
    BOOST_TEST(!apply(axes, product_psf<float>({1, 4, 5}), image, separable, 1).by_fft);
  }
  const Shape wide{1, 15, 15};
  BOOST_TEST(apply(axes_for(image.shape, wide, Boundary::reflect), product_psf<float>(wide), image,
                   false, 1)
                 .by_fft);
}

BOOST_AUTO_TEST_SUITE_END()
