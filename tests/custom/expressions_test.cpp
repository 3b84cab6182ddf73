// Where models meet xtensor: their operands, and their results inside expressions.
#include <boost/test/unit_test.hpp>
#include <optional>

#include "mlbpgd/model.hpp"

using namespace mlbpgd;

namespace {

using Matrix = xt::xtensor<double, 2>;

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
  BOOST_TEST(squares < 1e-20);
}

}  // namespace

BOOST_AUTO_TEST_SUITE(expressions)

BOOST_AUTO_TEST_CASE(every_operation_keeps_its_own_copy_of_a_named_view) {
  const Matrix image = uneven(4, 6, 1);
  const Matrix flat = uneven(4, 6, 2);
  const Matrix other = uneven(4, 6, 3);
  const auto x = unknown<double>({4, 6});
  const auto check = [&](auto view_of) {
    std::optional named(view_of(flat));
    const auto model = (*named * x + *named) / *named + x / *named - *named;
    named.emplace(view_of(other));
    check_alike(value_of(model, image), image + 1 + image / flat - flat);
  };
  check([](const Matrix& array) { return View<const double>(array); });
  check([](const Matrix& array) { return xt::view(array, xt::all()); });
  check_alike(value_of(x / 4 - 3U, image), image / 4 - 3);
}

BOOST_AUTO_TEST_SUITE_END()
