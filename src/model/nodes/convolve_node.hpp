// The node `convolve`, with one PSF or a grid, and what a deconvolution needs to know of it.
#pragma once

#include <optional>

#include "model/nodes/stage.hpp"
#include "model/nodes/varying_blur.hpp"
#include "operators/convolution/psf_set.hpp"

namespace mlbpgd::detail {

/// Its state.
template <class T>
struct BlurGrid {
  /// As SplitBlur's; the finest grid alone may have one.
  std::optional<Index> core() const {
    return splits ? std::optional(Index{core_radii[0], core_radii[1], core_radii[2]})
                  : std::nullopt;
  }
  std::size_t psf_count() const { return counts_of(cells).size(); }
  /// Makes `op` in the arena, from the arguments between its axes and the arena.
  template <class Operator, class... Arguments>
  void make(Carving& carving, const Arguments&... arguments) {
    const auto make_room = [&](const Operator& made) {
      carving.operator_scratch = std::max(carving.operator_scratch, made.scratch_size());
      carving.taps = std::max(carving.taps, taps_of(axes).size());
    };
    op = carving.arena.make<Operator>(make_room, carving.team, axes, arguments..., carving.arena);
  }

  ConvolutionAxes axes;
  /// Of the finest kernels: as in PsfSet, and the shape that each was given in.
  PerAxis widths;
  double energy;
  double haze;
  std::array<std::int8_t, max_rank> halvings;
  std::array<std::uint16_t, max_rank> given_shape;
  std::array<std::uint16_t, max_rank> core_radii;
  bool splits;
  bool separable;
  bool matched;
  bool off_centre;
  CellAxes cells;
  BlurOperator<T>* op;
};

/// All but the operator, which is the kinds' own choice.
template <class T>
class ConvolveKind : public OperatorKind<T, BlurGrid<T>> {
 public:
  const char* name() const final { return "convolve"; }
  Status begin(const Node<T>& node, const Options& options, Stage<T>& stage) const final;
  Spread spread(const Stage<T>& stage) const final;
  bool coarsen(Stage<T>& stage) const final;
  double cost(const Stage<T>& stage) const final;
  Status prepare(const Node<T>& node, const Lineage<T>& stages) const final;
  void release(const Lineage<T>& stages) const final;
  bool has_psf() const final { return true; }
  Status set_psf(const View<const T>& psf, const Lineage<T>& stages) const final;
  const char* warning(const Stage<T>& stage) const final;

 protected:
  ~ConvolveKind() = default;
};

template <class T>
struct ConvolveNode {
  static Status check(const View<const T>& psfs, const Shape& cells, const Shape& image,
                      Boundary boundary);
  /// Fills in a finest stage. The axes' window is the volume `image`, or a tile of it.
  static void begin(Stage<T>& stage, const ConvolutionAxes& axes, const Shape& image,
                    const PsfSet<T>& psfs, const Options& options);
  /// Refuses PSFs that cannot take the place of the planned ones.
  static Status check_replacement(const Stage<T>& finest, const View<const T>& psfs);
  /// Gives every level its kernels, unless the plan has no room for them. The finest ones are
  /// copied to `kept`, if that is given.
  static Status set_psfs(const PsfSet<T>& psfs, const Lineage<T>& stages, T* kept = nullptr);
  /// The same from those that were kept, shrunk by a share of their width.
  static void narrow(const T* kept, double share, const Lineage<T>& stages);
  /// Says where a tile begins in the image.
  static void move_to(const Index& origin, const Lineage<T>& stages);
};

}  // namespace mlbpgd::detail
