// Where models meet xtensor: their operands, and their results inside expressions.
#include <boost/test/unit_test.hpp>
#include <optional>
#include <string>

#include "custom/own_problems.hpp"
#include "mlbpgd/model.hpp"
#include "support/allocations.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

using Matrix = xt::xtensor<T, 2>;

Matrix uneven(std::size_t rows, std::size_t columns, double phase) {
  Matrix values({rows, columns});
  for (std::size_t i = 0; i < values.size(); ++i)
    values.flat(i) = 2 + std::sin(phase * static_cast<double>(i * i + 1));
  return values;
}

template <class Expression>
Matrix value_of(const Expression& model, const Matrix& image) {
  auto op = plan(model);
  BOOST_REQUIRE_MESSAGE(op, op.message());
  Matrix result({op->output_shape()[0], op->output_shape().size() / op->output_shape()[0]});
  BOOST_REQUIRE(op->forward(image, {result.data(), op->output_shape()}));
  return result;
}

void check_alike(const Matrix& found, const Matrix& expected) {
  BOOST_REQUIRE(found.shape() == expected.shape());
  double squares = 0;
  for (std::size_t i = 0; i < found.size(); ++i)
    squares += std::pow(found.flat(i) - expected.flat(i), 2);
  BOOST_TEST(std::sqrt(squares / sum_of(expected * expected)) <
             100 * std::numeric_limits<T>::epsilon());
}

/// The periodic blur by a PSF of 3x3, or its transpose, by the definition.
Matrix blurred(const Matrix& image, const Matrix& psf, bool transposed) {
  const auto [rows, columns] = image.shape();
  const double total = sum_of(psf);
  Matrix result(image.shape(), 0.0);
  for (std::size_t i = 0; i < image.size(); ++i) {
    for (std::size_t tap = 0; tap < 9; ++tap) {
      const std::size_t j = (i / columns + rows + 1 - tap / 3) % rows * columns +
                            (i % columns + columns + 1 - tap % 3) % columns;
      result.flat(transposed ? j : i) += psf.flat(tap) / total * image.flat(transposed ? i : j);
    }
  }
  return result;
}

auto says(const char* words) {
  return [words](const std::runtime_error& error) {
    return std::string(error.what()).find(words) != std::string::npos;
  };
}

}  // namespace

BOOST_AUTO_TEST_SUITE(expressions)

BOOST_AUTO_TEST_CASE(every_operation_keeps_its_own_copy_of_a_named_view) {
  const Matrix image = uneven(4, 6, 1);
  const Matrix flat = uneven(4, 6, 2);
  const Matrix other = uneven(4, 6, 3);
  const auto x = unknown<T>({4, 6});
  const auto check = [&](auto view_of) {
    std::optional named(view_of(flat));
    const auto model = (*named * x + *named) / *named + x / *named - *named;
    named.emplace(view_of(other));
    check_alike(value_of(model, image), image + 1 + image / flat - flat);
  };
  check([](const Matrix& array) { return View<const T>(array); });
  check([](const Matrix& array) { return xt::view(array, xt::all()); });
  check_alike(value_of(x / 4 - 3U, image), image / 4 - 3);
}

BOOST_AUTO_TEST_CASE(richardson_lucy_is_one_line_that_allocates_nothing) {
  const Matrix psf = uneven(3, 3, 1);
  const Matrix counts = uneven(18, 20, 2);
  Matrix image = uneven(18, 20, 3);
  Matrix expected = image;
  auto op = plan(convolve(unknown<T>({18, 20}), psf, Boundary::periodic));
  auto& A = *op;
  static_assert(xt::is_xexpression<decltype(A(image))>::value);
  static_assert(xt::is_xexpression<decltype(A.adjoint(counts))>::value);
  const auto iterate = [&] { xt::noalias(image) *= A.adjoint(counts / A(image)); };
  for (std::size_t k = 0; k <= A.max_results; ++k) {
    BOOST_TEST(allocations_in(iterate) == 0U);
    expected = expected * blurred(counts / blurred(expected, psf, false), psf, true);
  }
  check_alike(image, expected);
}

BOOST_AUTO_TEST_CASE(a_result_is_computed_once_when_it_is_first_read) {
  Matrix image = uneven(4, 6, 1);
  auto op = plan(crop(unknown<T>({4, 6}), {1, 2}, {2, 3}) + 1);
  const auto result = (*op)(View<const T>(image));
  image.fill(5);
  BOOST_TEST(result(1, 2) == 6);
  image.fill(7);
  BOOST_TEST(sum_of(result) == 36);
  const Matrix back = op->adjoint(result);
  BOOST_TEST((back(1, 2) == 6 && back(0, 0) == 0 && back.size() == 24));
}

BOOST_AUTO_TEST_CASE(a_result_serves_as_an_input_and_as_a_weight_on_two_threads) {
  const Matrix image = uneven(300, 400, 1);
  const auto x = unknown<T>({300, 400});
  Options two;
  two.threads = 2;
  auto twice = plan(2 * x, two);
  Matrix found = image;
  BOOST_REQUIRE(twice->forward((*twice)(image), found));
  check_alike(found, 4 * image);
  BOOST_REQUIRE(plan(x / (*twice)(image), two)->forward(image, found));
  check_alike(found, Matrix(image.shape(), 0.5));
}

BOOST_AUTO_TEST_CASE(a_fifth_result_and_a_wrong_shape_are_refused_by_name) {
  const Matrix image = uneven(4, 6, 1);
  auto op = plan(2 * unknown<T>({4, 6}));
  auto& A = *op;
  {
    const auto four = A(A(image)) + A.adjoint(A(image));
    BOOST_CHECK_EXCEPTION(A(image), std::runtime_error, says("at most 4 results"));
    check_alike(four, 8 * image);
  }
  BOOST_TEST(A(image)(0, 0) == 2 * image(0, 0));
  BOOST_CHECK_EXCEPTION(A(uneven(6, 4, 1)), std::runtime_error, says("6x4"));
}

BOOST_AUTO_TEST_CASE(stacks_and_sums_take_a_vector_of_terms) {
  const Matrix image = uneven(1, 40, 1);
  const auto x = unknown<T>({1, 40});
  const auto shifts = [&](std::size_t count) {
    std::vector<decltype(1.0 * crop(x, {}, {}))> terms;
    terms.reserve(count);
    for (std::size_t k = 0; k < count; ++k)
      terms.push_back(static_cast<double>(k + 1) * crop(x, {0, k}, {1, 5}));
    return terms;
  };
  for (const std::size_t count : {1, 3, 31}) {
    Matrix views({count, 5});
    Matrix total({1, 5}, 0.0);
    Matrix back({1, 40}, 0.0);
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t i = 0; i < 5; ++i) {
        views(k, i) = static_cast<double>(k + 1) * image(0, k + i);
        total(0, i) += views(k, i);
        back(0, k + i) += static_cast<double>(k + 1);
      }
    }
    check_alike(value_of(stack(shifts(count)), image), views);
    check_alike(value_of(sum(shifts(count)) + 1, image), total + 1);
    check_alike(plan(sum(shifts(count)))->adjoint(Matrix({1, 5}, 1.0)), back);
    BOOST_TEST(static_cast<bool>(check_adjoint(Fit{stack(shifts(count))})));
  }
  BOOST_TEST(plan(sum(shifts(0))).message() == "sum: its vector is empty");
  BOOST_TEST(plan(Fit{stack(shifts(33))}).message() == "the model has 100 nodes; the most is 96");
}

BOOST_AUTO_TEST_SUITE_END()
