#include "model/nodes/project_node.hpp"

#include <algorithm>

#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

/// The width of a ray in Joseph's method, as Psf measures it.
constexpr double ray_width = 0.6;

/// The paper's coarse grids keep the fine pixel size, so every length is half its true size.
ScanGrid shrunk(ScanGrid grid) {
  for (double* length :
       {&grid.pixel_size, &grid.detector_spacing, &grid.source_to_axis, &grid.source_to_detector}) {
    *length /= 2;
  }
  return grid;
}

template <class T>
class ProjectKind final : public NodeKind<T> {
  using Rays = RayGrid<T>;

 public:
  const char* name() const override { return "project"; }

  Status begin(const Node<T>& node, const Options& options, Stage<T>& stage) const override {
    const Scan& scan = *static_cast<const Scan*>(node.argument);
    const Shape& input = stage.input().shape;
    const Shape slice = input.rank() == max_rank ? Shape{input[1], input[2]} : input;
    if (const Status status = check_scan(scan, slice); !status) return status;
    stage.keep(Rays{grid_of(scan, slice),
                    {nullptr, scan.angles.size()},
                    options.coarse_operator == CoarseOperator::matched,
                    false,
                    angle_warning(scan.angles)});
    set_shape(stage);
    return check_shape("sinogram", stage.shape);
  }

  // A ray is a blur as long as the image and as sharp as a pixel.
  Spread spread(const Stage<T>& stage) const override {
    const ScanGrid& grid = stage.template state<Rays>().grid;
    const auto length = static_cast<double>(grid.rows + grid.columns) / 2;
    Spread all = stage.input().kind->spread(stage.input());
    const double width = std::max(all.widths[2], ray_width);
    all.blur_by({{0, ray_width, ray_width},
                 1 / length,
                 std::max(length / (2 * std::sqrt(pi) * width), 1.0),
                 {0, max_levels, max_levels}});
    all.pitch[2] *= grid.ray_spacing();
    all.projected = true;
    all.shows_image = all.even = all.has_pattern = false;
    return all;
  }

  bool coarsen(Stage<T>& stage) const override {
    Rays& rays = stage.template state<Rays>();
    const Stage<T>& input = stage.input();
    if (input.halved(1) != input.halved(2)) return false;
    if (input.halved(2)) {
      if (std::min({rays.grid.rows, rays.grid.columns, rays.grid.detectors}) < 4) return false;
      rays.grid = rays.matched ? rays.grid.halved() : shrunk(rays.grid.halved());
      // The paper halves the views once. Otherwise they are halved while they outnumber the
      // detectors.
      const bool plenty =
          rays.matched ? rays.views.count > rays.grid.detectors : rays.views.stride == 1;
      if (rays.sorted && plenty && rays.views.count >= 16) rays.views = rays.views.every(2);
    }
    set_shape(stage);
    return true;
  }

  double cost(const Stage<T>& stage) const override {
    return static_cast<double>(stage.input().shape.size()) *
           static_cast<double>(stage.template state<Rays>().views.count);
  }

  std::size_t carve(Stage<T>& stage, Carving& carving) const override {
    Rays& rays = stage.template state<Rays>();
    if (carving.level == 0) {
      rays.views.first = rays.headings = carving.arena.take<Heading>(rays.views.count);
      rays.projectors =
          ProjectorPair<T>::carve(rays.grid, rays.views.count, carving.team, carving.arena);
    }
    return room_for(stage.input());
  }

  Status prepare(const Node<T>& node, const Lineage<T>& stages) const override {
    const View<const double>& angles = static_cast<const Scan*>(node.argument)->angles;
    Heading* headings = stages[0].template state<Rays>().headings;
    for (std::size_t view = 0; view < angles.size(); ++view)
      headings[view] = Heading::of(angles(view));
    return {};
  }

  const char* warning(const Stage<T>& stage) const override {
    return stage.template state<Rays>().warning;
  }

  void forward(const Stage<T>& stage, const ForwardPass<T>& pass, T* out,
               T* scratch) const override {
    ScanOperator<T> op = stage.template state<Rays>().op();
    const T* image = evaluated(stage.input(), pass, scratch);
    for (std::size_t slice = 0; slice < as_volume(stage.shape)[0]; ++slice) {
      op.forward(image + slice * op.image_shape().size(), out + slice * op.sinogram_shape().size());
    }
  }

  void adjoint(const Stage<T>& stage, Source<T> y, const AdjointPass<T>& pass,
               T* scratch) const override {
    ScanOperator<T> op = stage.template state<Rays>().op();
    const auto transpose = [&](T* image) {
      for (std::size_t slice = 0; slice < as_volume(stage.shape)[0]; ++slice) {
        const auto rays = [&](std::size_t begin, std::size_t count, T* out) {
          y(slice * op.sinogram_shape().size() + begin, count, out);
        };
        op.adjoint(rays, image + slice * op.image_shape().size());
      }
    };
    through_input<T>(stage.input(), transpose, pass, scratch);
  }

 private:
  static void set_shape(Stage<T>& stage) {
    const Rays& rays = stage.template state<Rays>();
    const Shape& input = stage.input().shape;
    stage.shape = with_rank(Shape{input[0], rays.views.count, rays.grid.detectors}, input.rank());
  }
};

}  // namespace

MLBPGD_DEFINE_KIND(project_kind, ProjectKind<T>)
#define INSTANTIATE(T) template const NodeKind<T>* project_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
