#include "core/failure.hpp"
#include "core/precision.hpp"
#include "core/volume.hpp"
#include "mlbpgd/projector.hpp"
#include "operators/projection/projector.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "plan/planning.hpp"

namespace mlbpgd {
namespace detail {
namespace {

template <class T>
class ProjectionPlan final : public ProjectorPlan<T> {
 public:
  static Status check(const Projection<T>& problem, const Options& /*options*/) {
    return check_scan(problem.scan, problem.shape);
  }

  ProjectionPlan(const Projection<T>& problem, const Options& options, Arena& arena)
      : grid_(grid_of(problem.scan, problem.shape)),
        views_(problem.scan.angles.size()),
        team_(options.threads, problem.shape.size(), arena),
        headings_(arena.take<Heading>(views_)),
        projectors_(ProjectorPair<T>::carve(grid_, views_, team_, arena)),
        warning_(angle_warning(problem.scan.angles)) {}

  Status prepare(const Projection<T>& problem, void* owned) {
    owned_ = owned;
    for (std::size_t view = 0; view < views_; ++view) {
      headings_[view] = Heading::of(problem.scan.angles(view));
    }
    return team_.start();
  }

  Status forward(View<const T> image, View<T> sinogram) override {
    const Status status = check_arrays(image, sinogram);
    if (status) projectors_.forward.run(grid_, {headings_, views_}, image, sinogram);
    return status;
  }

  Status adjoint(View<const T> sinogram, View<T> image) override {
    const Status status = check_arrays(image, sinogram);
    const auto rays = [&](std::size_t view, T* row) {
      copy_strided(&sinogram(view, 0), sinogram.strides()[1], grid_.detectors, row, 1);
    };
    if (status) projectors_.back.write(grid_, {headings_, views_}, rays, image);
    return status;
  }

  const char* warning() const override { return warning_; }

  void release() override {
    void* owned = owned_;
    this->~ProjectionPlan();
    free_workspace(owned);
  }

 private:
  Status check_arrays(View<const T> image, View<const T> sinogram) const {
    const Status status = check_view("image", image, {grid_.rows, grid_.columns});
    return status ? check_sinogram(sinogram.data(), sinogram.shape(), views_, grid_.detectors)
                  : status;
  }

  ScanGrid grid_;
  std::size_t views_;
  Team team_;
  Heading* headings_;
  ProjectorPair<T> projectors_;
  const char* warning_;
  void* owned_ = nullptr;
};

}  // namespace
}  // namespace detail

template <class T>
std::size_t workspace_bytes(const Projection<T>& problem, const Options& options) {
  return detail::size_plan<detail::ProjectionPlan<T>>(problem, options);
}

template <class T>
Result<Projector<T>> plan(const Projection<T>& problem, const Options& options,
                          Workspace workspace) {
  return detail::make_operator<Projector<T>, detail::ProjectionPlan<T>>(problem, options,
                                                                        workspace);
}

#define INSTANTIATE(T)                                                        \
  template std::size_t workspace_bytes(const Projection<T>&, const Options&); \
  template Result<Projector<T>> plan(const Projection<T>&, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
