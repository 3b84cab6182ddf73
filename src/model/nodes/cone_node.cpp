// The node `project` for a cone beam.
#include "core/precision.hpp"
#include "model/nodes/stage.hpp"
#include "operators/cone/cone_operator.hpp"
#include "operators/projection/scan_geometry.hpp"

namespace mlbpgd::detail {
namespace {

/// As for a fan's.
constexpr double cone_ray_width = 0.6;

template <class T>
class ConeKind final : public NodeKind<T> {
  struct Rays {
    ConeGrid grid;
    std::size_t views;
    bool matched;
    const char* warning;
    /// All levels share these.
    Heading* headings = nullptr;
    ConeOperator<T>* op = nullptr;
  };

 public:
  const char* name() const override { return "project"; }

  Status begin(const Node<T>& node, const Options& options, Stage<T>& stage) const override {
    const ConeScan& cone = *static_cast<const ConeScan*>(node.argument);
    if (const Status status = check_cone(cone, stage.input().shape); !status) return status;
    stage.keep(Rays{grid_of(cone, stage.input().shape), cone.scan.angles.size(),
                    options.coarse_operator == CoarseOperator::matched,
                    angle_warning(cone.scan.angles)});
    stage.shape = projections_of(cone);
    stage.parts = 1;
    return {};
  }

  // A ray is a blur as long as a slice and as sharp as a voxel.
  Spread spread(const Stage<T>& stage) const override {
    const ScanGrid& fan = stage.template state<Rays>().grid.fan;
    const auto length = static_cast<double>(fan.rows + fan.columns) / 2;
    Spread all = stage.input().kind->spread(stage.input());
    const double width = std::max(all.widths[2], cone_ray_width);
    all.blur_by({{cone_ray_width, cone_ray_width, cone_ray_width},
                 1 / length,
                 std::max(length / (2 * std::sqrt(pi) * width), 1.0),
                 {max_levels, max_levels, max_levels}});
    all.pitch[1] *= fan.ray_spacing();
    all.pitch[2] *= fan.ray_spacing();
    all.projected = true;
    all.shows_image = all.even = all.has_pattern = false;
    return all;
  }

  // Voxels stay cubes.
  bool coarsen(Stage<T>& stage) const override {
    Rays& rays = stage.template state<Rays>();
    const Stage<T>& input = stage.input();
    if (input.halved(0) != input.halved(2) || input.halved(1) != input.halved(2)) return false;
    if (!input.halved(2)) return true;
    ScanGrid& fan = rays.grid.fan;
    if (std::min({fan.rows, fan.columns, fan.detectors, rays.grid.panel_rows}) < 4) return false;
    rays.grid = rays.grid.halved();
    // The paper's coarse grids keep the fine pixel size.
    for (double* length :
         {&fan.pixel_size, &fan.detector_spacing, &fan.source_to_axis, &fan.source_to_detector})
      *length /= rays.matched ? 1 : 2;
    stage.shape = {rays.views, rays.grid.panel_rows, fan.detectors};
    return true;
  }

  double cost(const Stage<T>& stage) const override {
    return static_cast<double>(stage.input().shape.size()) * static_cast<double>(stage.shape[0]);
  }

  std::size_t carve(Stage<T>& stage, Carving& carving) const override {
    Rays& rays = stage.template state<Rays>();
    if (carving.level == 0) {
      Arena& arena = carving.arena;
      rays.headings = arena.take<Heading>(rays.views);
      rays.op = arena.make<ConeOperator<T>>([](const ConeOperator<T>& /*op*/) {}, rays.grid,
                                            rays.views, carving.team, arena);
    }
    return room_for(stage.input()) + round_up(stage.shape.size(), cache_line);
  }

  Status prepare(const Node<T>& node, const Lineage<T>& stages) const override {
    const View<const double>& angles = static_cast<const ConeScan*>(node.argument)->scan.angles;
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
    const Rays& rays = stage.template state<Rays>();
    rays.op->forward(rays.grid, {rays.headings, rays.views},
                     {evaluated(stage.input(), pass, scratch), rays.grid.volume()},
                     {out, stage.shape});
  }

  void adjoint(const Stage<T>& stage, Source<T> y, const AdjointPass<T>& pass,
               T* scratch) const override {
    const Rays& rays = stage.template state<Rays>();
    T* values = scratch + room_for(stage.input());
    const BlockTasks tasks(stage.shape.size());
    pass.team.run(tasks.count(), [&](std::size_t task, std::size_t /*worker*/) {
      y(tasks[task].begin, tasks[task].size, values + tasks[task].begin);
    });
    const auto transpose = [&](T* volume) {
      rays.op->adjoint(rays.grid, {rays.headings, rays.views}, {values, stage.shape},
                       {volume, rays.grid.volume()});
    };
    through_input<T>(stage.input(), transpose, pass, scratch);
  }
};

}  // namespace

MLBPGD_DEFINE_KIND(cone_kind, ConeKind<T>)
#define INSTANTIATE(T) template const NodeKind<T>* cone_kind();
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
