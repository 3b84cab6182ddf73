// Forward models written as expressions of an unknown image:
//
//   const auto x = mlbpgd::unknown<float>({512, 512});
//   auto solver = mlbpgd::plan(mlbpgd::Fit{gain * mlbpgd::convolve(x, psf) + 20.0F});
//
// Writing one evaluates nothing. plan() checks its shapes, and derives its adjoint, its coarse
// levels and its workspace. PSFs and angles must last until then. The arrays that a weight, a
// background or a mask names are read by every solve, so they must outlive the solver.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "mlbpgd/cone.hpp"
#include "mlbpgd/lazy_result.hpp"
#include "mlbpgd/model_core.hpp"
#include "mlbpgd/operand.hpp"
#include "mlbpgd/xtensor.hpp"

namespace mlbpgd {
namespace detail {

template <class T>
struct TypeOf {
  using Type = T;
};
/// Keeps an argument from taking part in deduction.
template <class T>
using Given = typename TypeOf<T>::Type;

template <class Operand>
using IfOperand =
    std::enable_if_t<is_array_operand<Operand> || std::is_arithmetic_v<std::decay_t<Operand>>, int>;

template <class Input>
inline constexpr std::size_t nodes_in = Input::node_count;
template <class Term>
inline constexpr std::size_t nodes_in<std::vector<Term>> = Term::node_count;

template <class Input, class Visit>
void for_terms(const Input& input, Visit visit) {
  visit(input);
}
template <class Term, class Visit>
void for_terms(const std::vector<Term>& terms, Visit visit) {
  for (const Term& term : terms) visit(term);
}

}  // namespace detail

/// An expression of the unknown. Only `auto` need name it.
template <class T, class Argument, class... Inputs>
class Model {
 public:
  using Value = T;
  /// Counting one term of each vector.
  static constexpr std::size_t node_count = (1 + ... + detail::nodes_in<Inputs>);

  Model(const detail::NodeKind<T>* kind, Argument argument, Inputs... inputs)
      : kind_(kind), argument_(std::move(argument)), inputs_(std::move(inputs)...) {}

  /// For the library: appends its nodes, this one last. Those beyond max_nodes are only counted.
  void flatten(detail::Node<T>* nodes, std::size_t& count) const {
    std::optional<std::size_t> first;
    std::size_t previous = 0;
    [[maybe_unused]] const auto add = [&](const auto& input) {
      input.flatten(nodes, count);
      if (first && count <= detail::max_nodes) nodes[previous].to_next = count - 1 - previous;
      previous = count - 1;
      if (!first) first = previous;
    };
    std::apply([&](const Inputs&... input) { (detail::for_terms(input, add), ...); }, inputs_);
    if (count < detail::max_nodes) {
      nodes[count] = {kind_, &argument_, detail::access_to<T, Argument>,
                      count - first.value_or(count)};
    }
    ++count;
  }

 private:
  const detail::NodeKind<T>* kind_;
  Argument argument_;
  std::tuple<Inputs...> inputs_;
};

/// The image that is sought. A model has one, which it may use any number of times.
template <class T>
auto unknown(const Shape& shape) {
  return Model(detail::unknown_kind<T>(), shape);
}

/// From an xtensor array's shape().
template <class T, class Extents, class = decltype(std::declval<const Extents&>().begin())>
auto unknown(const Extents& extents) {
  return unknown<T>(Shape::of(extents));
}

/// The output has the input's shape. The PSF is centred on index n/2 and scaled to sum 1, with
/// negative entries set to 0; one of lower rank acts on the last axes. For an open edge, make the
/// unknown larger and crop() the result.
template <class T, class... Parts>
auto convolve(Model<T, Parts...> input, View<const detail::Given<T>> psf,
              Boundary boundary = Boundary::reflect) {
  return Model(detail::convolve_kind<T>(), detail::Blur<T>{psf, boundary}, std::move(input));
}

/// The same for an xtensor array, so that xt::convolve is not chosen.
template <class T, class... Parts, class Psf,
          std::enable_if_t<xt::is_xexpression<Psf>::value, int> = 0>
auto convolve(Model<T, Parts...> input, Psf&& psf, Boundary boundary = Boundary::reflect) {
  static_assert(std::is_lvalue_reference_v<Psf> ||
                    !std::is_same_v<Psf, typename xt::temporary_type<std::decay_t<Psf>>::type>,
                "this PSF would be destroyed before plan() reads it; name it first");
  return convolve(std::move(input), View<const T>(psf), boundary);
}

/// With a PSF for each cell of a grid over the input, such as {5, 5}.
template <class T, class... Parts>
auto convolve(Model<T, Parts...> input, View<const detail::Given<T>> psfs,
              const PsfGrid<detail::Given<T>>& grid, Boundary boundary = Boundary::reflect) {
  return Model(grid.kind() != nullptr ? grid.kind() : detail::convolve_kind<T>(),
               detail::Blur<T>{psfs, boundary, grid.cells()}, std::move(input));
}

/// Line integrals: {rows, columns} gives {views, detectors}, and a volume one of those a slice.
template <class T, class... Parts>
auto project(Model<T, Parts...> input, const Scan& scan) {
  return Model(detail::project_kind<T>(), scan, std::move(input));
}

/// A cone beam: {slices, rows, columns} gives {views, rows, detectors}.
template <class T, class... Parts>
auto project(Model<T, Parts...> input, const ConeScan& cone) {
  return Model(detail::cone_kind<T>(), cone, std::move(input));
}

/// Sums over cells of this shape, which must divide the input's.
template <class T, class... Parts>
auto bin(Model<T, Parts...> input, const Shape& cell) {
  return Model(detail::bin_kind<T>(), cell, std::move(input));
}

template <class T, class... Parts>
auto crop(Model<T, Parts...> input, const Index& origin, const Shape& shape) {
  return Model(detail::crop_kind<T>(), detail::Window{origin, shape}, std::move(input));
}

/// 0 wherever `bad` is nonzero. Unless it is summed, binned or blurred afterwards, a Fit leaves
/// those measurements out.
template <class T, class... Parts, class Bad,
          std::enable_if_t<detail::is_array_operand<Bad>, int> = 0>
auto mask(Model<T, Parts...> input, Bad&& bad) {
  return Model(detail::mask_kind<T>(), detail::hold<T>(std::forward<Bad>(bad)), std::move(input));
}

/// Views of one shape, along a new first axis. Volumes follow each other along their first axis:
/// two of {40, 64, 64} give {80, 64, 64}.
template <class T, class... Parts, class... Others>
auto stack(Model<T, Parts...> first, Others... others) {
  static_assert((std::is_same_v<typename Others::Value, T> && ...), "the views differ in type");
  return Model(detail::stack_kind<T>(), nullptr, std::move(first), std::move(others)...);
}

/// The same for a number of views that is known only at run time.
template <class T, class... Parts>
auto stack(std::vector<Model<T, Parts...>> views) {
  return Model(detail::stack_kind<T>(), nullptr, std::move(views));
}

/// terms[0] + terms[1] + …
template <class T, class... Parts>
auto sum(std::vector<Model<T, Parts...>> terms) {
  return Model(detail::sum_kind<T>(), nullptr, std::move(terms));
}

/// By value, so that std::apply is not chosen.
template <class T, class... Parts>
auto apply(UserOperator<T> op, Model<T, Parts...> input) {
  return Model(detail::apply_kind<T>(), std::move(op), std::move(input));
}

// A weight or a background is a number, a View or any xtensor expression. It is broadcast to the
// model's shape. It must be safe to read from several threads.

template <class T, class... Parts, class Weight, detail::IfOperand<Weight> = 0>
auto operator*(Weight&& weight, Model<T, Parts...> input) {
  return Model(detail::product_kind<T>(), detail::hold<T>(std::forward<Weight>(weight)),
               std::move(input));
}

template <class T, class... Parts, class Weight, detail::IfOperand<Weight> = 0>
auto operator*(Model<T, Parts...> input, Weight&& weight) {
  return std::forward<Weight>(weight) * std::move(input);
}

template <class T, class... Parts, class Background, detail::IfOperand<Background> = 0>
auto operator+(Model<T, Parts...> input, Background&& background) {
  return Model(detail::background_kind<T>(), detail::hold<T>(std::forward<Background>(background)),
               std::move(input));
}

template <class T, class... Parts, class Background, detail::IfOperand<Background> = 0>
auto operator+(Background&& background, Model<T, Parts...> input) {
  return std::move(input) + std::forward<Background>(background);
}

template <class T, class... Parts, class Divisor, detail::IfOperand<Divisor> = 0>
auto operator/(Model<T, Parts...> input, Divisor&& divisor) {
  return Model(detail::product_kind<T>(),
               detail::hold<T, detail::Reading::inverse>(std::forward<Divisor>(divisor)),
               std::move(input));
}

template <class T, class... Parts, class Background, detail::IfOperand<Background> = 0>
auto operator-(Model<T, Parts...> input, Background&& background) {
  return Model(detail::background_kind<T>(),
               detail::hold<T, detail::Reading::negative>(std::forward<Background>(background)),
               std::move(input));
}

template <class T, class... Parts>
auto operator-(Model<T, Parts...> input) {
  return -1 * std::move(input);
}

template <class T, class... Left, class... Right>
auto operator+(Model<T, Left...> left, Model<T, Right...> right) {
  return Model(detail::sum_kind<T>(), nullptr, std::move(left), std::move(right));
}

template <class T, class... Left, class... Right>
auto operator-(Model<T, Left...> left, Model<T, Right...> right) {
  return std::move(left) + -std::move(right);
}

/// Minimise loss(b, model(x)) + smoothing · penalty(x) over lower ≤ x ≤ upper, with the priors
/// and the automatic weight of a Deconvolution. NaN and infinite measurements are left out.
template <class Expression>
struct Fit : FitSettings {
  explicit Fit(Expression forward_model, Loss misfit = Loss::poisson)
      : FitSettings{misfit}, model(std::move(forward_model)) {}

  Expression model;
  Prior<typename Expression::Value> prior;
};

/// Applies a model and its transpose without allocating. Movable, not copyable; it serves one
/// thread at a time. The input is a View or an xtensor expression, and may be the output too.
template <class T>
class Operator {
 public:
  explicit Operator(detail::OperatorPlan<T>* plan) : plan_(plan) {}

  /// The model's value, with its backgrounds.
  template <class Input>
  Status forward(const Input& x, View<T> y) {
    return run(false, x, y);
  }
  /// The exact transpose of the model without its backgrounds.
  template <class Input>
  Status adjoint(const Input& y, View<T> x) {
    return run(true, y, x);
  }

  /// How many results of the next two calls may be alive at once.
  static constexpr std::size_t max_results = detail::max_results;

  /// forward() as an xtensor expression, which must not outlive the operator. It is computed once,
  /// when it is first read, into an array of the workspace. A wrong shape, or one result too many,
  /// is reported as xtensor's own errors are: by std::runtime_error.
  template <class Input, std::enable_if_t<detail::is_array_operand<Input>, int> = 0>
  auto operator()(Input&& x) {
    return detail::lazy_result(*plan_, false, detail::hold<T>(std::forward<Input>(x)));
  }
  /// The same for the transpose.
  template <class Input, std::enable_if_t<detail::is_array_operand<Input>, int> = 0>
  auto adjoint(Input&& y) {
    return detail::lazy_result(*plan_, true, detail::hold<T>(std::forward<Input>(y)));
  }

  /// As Solver::set_psf().
  Status set_psf(View<const T> psf, std::size_t which = 0) { return plan_->set_psf(psf, which); }

  Shape input_shape() const { return plan_->shape(false); }
  Shape output_shape() const { return plan_->shape(true); }
  const char* warning() const { return plan_->warning(); }

 private:
  template <class Input>
  Status run(bool transposed, const Input& in, View<T> out) {
    const detail::Held<const Input&> held{in};
    return plan_->apply(transposed, {&held, detail::access_to<T, detail::Held<const Input&>>}, out);
  }

  struct Release {
    void operator()(detail::OperatorPlan<T>* plan) const { plan->release(); }
  };
  std::unique_ptr<detail::OperatorPlan<T>, Release> plan_;
};

namespace detail {

template <class Expression>
struct Flattened {
  using T = typename Expression::Value;
  static_assert(Expression::node_count <= max_nodes, "the model has too many nodes");

  explicit Flattened(const Expression& model) { model.flatten(array.data(), count); }
  Nodes<T> nodes() const { return {array.data(), count}; }

  std::array<Node<T>, max_nodes> array;
  std::size_t count = 0;
};

}  // namespace detail

/// The bytes that plan() needs, or 0 if it would refuse the problem. Allocates nothing.
template <class Expression>
std::size_t workspace_bytes(const Fit<Expression>& problem, const Options& options = {}) {
  return detail::fit_bytes(detail::Flattened(problem.model).nodes(), problem, problem.prior,
                           options);
}

template <class Expression>
Result<Solver<typename Expression::Value>> plan(const Fit<Expression>& problem,
                                                const Options& options = {},
                                                Workspace workspace = {}) {
  return detail::plan_fit(detail::Flattened(problem.model).nodes(), problem, problem.prior, options,
                          workspace);
}

/// Tests ⟨Ax, y⟩ = ⟨x, Aᵀy⟩ on every level: for models that apply() an operator of your own.
template <class Expression>
Status check_adjoint(const Fit<Expression>& problem, const Options& options = {},
                     Workspace workspace = {}) {
  return detail::check_fit_adjoint(detail::Flattened(problem.model).nodes(), problem, problem.prior,
                                   options, workspace);
}

template <class T, class... Parts>
std::size_t workspace_bytes(const Model<T, Parts...>& model, const Options& options = {}) {
  return detail::operator_bytes(detail::Flattened(model).nodes(), options);
}

/// Of the options, only `threads`, `memory_budget` and `any_psf` apply.
template <class T, class... Parts>
Result<Operator<T>> plan(const Model<T, Parts...>& model, const Options& options = {},
                         Workspace workspace = {}) {
  const auto planned = detail::plan_operator(detail::Flattened(model).nodes(), options, workspace);
  if (!planned) return planned.status();
  return Operator<T>(*planned);
}

}  // namespace mlbpgd
