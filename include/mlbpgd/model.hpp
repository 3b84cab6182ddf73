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
#include <new>
#include <tuple>
#include <type_traits>
#include <utility>

#include "mlbpgd/model_core.hpp"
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
inline constexpr bool is_view = false;
template <class U>
inline constexpr bool is_view<View<U>> = true;

template <class Operand>
inline constexpr bool is_array_operand =
    xt::is_xexpression<Operand>::value || is_view<std::decay_t<Operand>>;

template <class Operand>
using IfOperand =
    std::enable_if_t<is_array_operand<Operand> || std::is_arithmetic_v<std::decay_t<Operand>>, int>;

/// What is done to an operand's values as they are read. An xtensor expression that did it would
/// refer to a named operand instead of holding it, and would take no View.
enum class Reading { plain, inverse, negative };

template <class T, Reading How, class Number>
T read_as(Number value) {
  if constexpr (How == Reading::inverse) return static_cast<T>(T{1} / value);
  return How == Reading::negative ? -static_cast<T>(value) : static_cast<T>(value);
}

/// A named container by reference; any other expression, or a view, by value.
template <class Closure, Reading How = Reading::plain>
struct Held {
  Closure array;
};

template <class T, class Argument>
inline constexpr const ArrayAccess<T>* access_to = nullptr;

template <class T, class Holder, Reading How>
inline constexpr ArrayAccess<T> array_access{
    sizeof(Holder),
    [](const void* held) { return shape_of(static_cast<const Holder*>(held)->array); },
    [](const void* held, const Shape& target, std::size_t begin, std::size_t count, T* out) {
      for_values(static_cast<const Holder*>(held)->array, target, begin, count,
                 [out](std::size_t n, auto value) { out[n] = read_as<T, How>(value); });
    },
    [](const void* held, void* place) { new (place) Holder(*static_cast<const Holder*>(held)); },
    [](void* held) { static_cast<Holder*>(held)->~Holder(); }};

template <class T, class Closure, Reading How>
inline constexpr const ArrayAccess<T>* access_to<T, Held<Closure, How>> =
    &array_access<T, Held<Closure, How>, How>;

template <class T, Reading How = Reading::plain, class Operand>
auto hold(Operand&& operand) {
  using Plain = std::decay_t<Operand>;
  if constexpr (std::is_arithmetic_v<Plain>) {
    return read_as<T, How>(operand);
  } else if constexpr (std::is_lvalue_reference_v<Operand> &&
                       std::is_base_of_v<xt::xcontainer<Plain>, Plain>) {
    return Held<const Plain&, How>{operand};
  } else {
    return Held<Plain, How>{std::forward<Operand>(operand)};
  }
}

}  // namespace detail

/// An expression of the unknown. Only `auto` need name it.
template <class T, class Argument, class... Inputs>
class Model {
 public:
  using Value = T;
  static constexpr std::size_t node_count = (1 + ... + Inputs::node_count);

  Model(const detail::NodeKind<T>* kind, Argument argument, Inputs... inputs)
      : kind_(kind), argument_(std::move(argument)), inputs_(std::move(inputs)...) {}

  /// For the library: writes node_count nodes, this one last.
  void flatten(detail::Node<T>* nodes) const {
    detail::Node<T>* own = nodes + node_count - 1;
    *own = {kind_, &argument_, detail::access_to<T, Argument>};
    detail::Node<T>* previous = nullptr;
    [[maybe_unused]] const auto add = [&](const auto& input) {
      input.flatten(nodes);
      nodes += input.node_count;
      if (previous == nullptr) own->to_input = static_cast<std::size_t>(own - (nodes - 1));
      if (previous != nullptr) previous->to_next = input.node_count;
      previous = nodes - 1;
    };
    std::apply([&](const Inputs&... input) { (add(input), ...); }, inputs_);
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

/// Line integrals: {rows, columns} gives {views, detectors}, and a volume one of those a slice.
template <class T, class... Parts>
auto project(Model<T, Parts...> input, const Scan& scan) {
  return Model(detail::project_kind<T>(), scan, std::move(input));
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

/// Minimise loss(b, model(x)) + smoothing · penalty(x) over lower ≤ x ≤ upper, with the penalty
/// and the automatic weight of a Deconvolution. NaN and infinite measurements are left out.
template <class Expression>
struct Fit : FitSettings {
  explicit Fit(Expression forward_model, Loss misfit = Loss::poisson)
      : FitSettings{misfit}, model(std::move(forward_model)) {}

  Expression model;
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

  explicit Flattened(const Expression& model) { model.flatten(array.data()); }
  Nodes<T> nodes() const { return {array.data(), array.size()}; }

  std::array<Node<T>, Expression::node_count> array;
};

}  // namespace detail

/// The bytes that plan() needs, or 0 if it would refuse the problem. Allocates nothing.
template <class Expression>
std::size_t workspace_bytes(const Fit<Expression>& problem, const Options& options = {}) {
  return detail::fit_bytes(detail::Flattened(problem.model).nodes(), problem, options);
}

template <class Expression>
Result<Solver<typename Expression::Value>> plan(const Fit<Expression>& problem,
                                                const Options& options = {},
                                                Workspace workspace = {}) {
  return detail::plan_fit(detail::Flattened(problem.model).nodes(), problem, options, workspace);
}

/// Tests ⟨Ax, y⟩ = ⟨x, Aᵀy⟩ on every level: for models that apply() an operator of your own.
template <class Expression>
Status check_adjoint(const Fit<Expression>& problem, const Options& options = {},
                     Workspace workspace = {}) {
  return detail::check_fit_adjoint(detail::Flattened(problem.model).nodes(), problem, options,
                                   workspace);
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
