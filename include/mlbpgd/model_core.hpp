// The part of <mlbpgd/model.hpp> that needs no xtensor. Include that header, not this one.
#pragma once

#include <array>
#include <cstddef>
#include <limits>

#include "mlbpgd/deconvolution.hpp"
#include "mlbpgd/export.h"
#include "mlbpgd/inverse_problem.hpp"
#include "mlbpgd/loss.hpp"
#include "mlbpgd/scan.hpp"

namespace mlbpgd {

/// A linear operator of your own, for apply().
template <class T>
struct UserOperator {
  using Callback = typename InverseProblem<T>::Operator;

  UserOperator(const Shape& output_shape, Callback a, Callback a_transposed)
      : shape(output_shape), forward(a), adjoint(a_transposed) {}

  /// Of its output.
  Shape shape;
  Callback forward;
  Callback adjoint;
  /// Whether the callbacks also serve coarser grids, which hold local means. Counted from the last
  /// axis, each axis of the output is halved when that of the input is.
  bool coarse_grids = false;
  /// The leading axes of the output that are lists, such as views, and so are never halved.
  std::size_t listed_axes = 0;
  /// Elements of Context::scratch.
  std::size_t scratch = 0;
};

/// The members of a Fit besides its model.
struct FitSettings {
  /// The two KL losses need a model without negative weights, and a lower bound of at least 0.
  Loss loss = Loss::poisson;
  double lower = 0;
  double upper = std::numeric_limits<double>::infinity();
  /// Optional: the distance between the unknown's pixels along each axis, in any one unit.
  std::array<double, max_rank> pixel_size{};
};

namespace detail {

inline constexpr std::size_t max_nodes = 96;
/// Enough for a ratio of two terms like Aᵀ(Ax). Each costs an array in every operator's workspace.
inline constexpr std::size_t max_results = 4;

/// What the library can do with an expression whose type it does not know.
template <class T>
struct ArrayAccess {
  std::size_t bytes;
  Shape (*shape)(const void* array);
  /// `count` elements from flat index `begin`, as if the array were broadcast to `target`.
  void (*read)(const void* array, const Shape& target, std::size_t begin, std::size_t count,
               T* out);
  void (*copy)(const void* array, void* place);
  void (*destroy)(void* array);
};

template <class T>
struct LazyArray {
  const void* array = nullptr;
  const ArrayAccess<T>* access = nullptr;
};

// One function for each kind, so that a program links only the kinds that it names.
// Each comment gives the type of Node::argument.

/// Shape
template <class T>
MLBPGD_API const NodeKind<T>* unknown_kind();
/// Blur<T>
template <class T>
MLBPGD_API const NodeKind<T>* convolve_kind();
/// Scan
template <class T>
MLBPGD_API const NodeKind<T>* project_kind();
/// ConeScan
template <class T>
MLBPGD_API const NodeKind<T>* cone_kind();
/// Shape, of a cell
template <class T>
MLBPGD_API const NodeKind<T>* bin_kind();
/// Window
template <class T>
MLBPGD_API const NodeKind<T>* crop_kind();
/// UserOperator<T>
template <class T>
MLBPGD_API const NodeKind<T>* apply_kind();
/// T, or an array
template <class T>
MLBPGD_API const NodeKind<T>* product_kind();
template <class T>
MLBPGD_API const NodeKind<T>* background_kind();
template <class T>
MLBPGD_API const NodeKind<T>* mask_kind();
/// None
template <class T>
MLBPGD_API const NodeKind<T>* stack_kind();
template <class T>
MLBPGD_API const NodeKind<T>* sum_kind();

template <class T>
struct Blur {
  View<const T> psf;
  Boundary boundary;
  /// Of a PsfGrid.
  Shape cells{};
};

struct Window {
  Index origin;
  Shape shape;
};

/// It points into a model, which lasts until plan() returns.
template <class T>
struct Node {
  const NodeKind<T>* kind = nullptr;
  const void* argument = nullptr;
  /// Null unless the argument is an array.
  const ArrayAccess<T>* access = nullptr;
  /// How far back its first input lies, and how far ahead its next sibling; 0 for none.
  std::size_t to_input = 0;
  std::size_t to_next = 0;
};

/// A model's nodes, each after its inputs. A count above max_nodes is refused unread.
template <class T>
struct Nodes {
  const Node<T>* first;
  std::size_t count;
};

/// Room for an operator's input or output, while expressions use it.
template <class T>
struct ResultSlot {
  T* values = nullptr;
  std::size_t users = 0;
  bool computed = false;
};

template <class T>
class OperatorPlan {
 public:
  virtual Status apply(bool transposed, LazyArray<T> in, View<T> out) = 0;
  virtual Status set_psf(View<const T> psf, std::size_t which) = 0;
  virtual Shape shape(bool of_output) const = 0;
  virtual const char* warning() const = 0;
  virtual void release() = 0;
  /// One without users, if apply() would take an input of this shape.
  virtual Result<ResultSlot<T>*> free_slot(bool transposed, const Shape& input) = 0;

 protected:
  ~OperatorPlan() = default;
};

template <class T>
MLBPGD_API std::size_t fit_bytes(Nodes<T> nodes, const FitSettings& settings, const Prior<T>& prior,
                                 const Options& options);
template <class T>
MLBPGD_API Result<Solver<T>> plan_fit(Nodes<T> nodes, const FitSettings& settings,
                                      const Prior<T>& prior, const Options& options,
                                      Workspace workspace);
template <class T>
MLBPGD_API Status check_fit_adjoint(Nodes<T> nodes, const FitSettings& settings,
                                    const Prior<T>& prior, const Options& options,
                                    Workspace workspace);

template <class T>
MLBPGD_API std::size_t operator_bytes(Nodes<T> nodes, const Options& options);
/// The caller must release() it.
template <class T>
MLBPGD_API Result<OperatorPlan<T>*> plan_operator(Nodes<T> nodes, const Options& options,
                                                  Workspace workspace);

}  // namespace detail
}  // namespace mlbpgd
