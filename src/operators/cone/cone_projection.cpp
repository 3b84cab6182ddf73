#include "core/precision.hpp"
#include "operators/cone/cone_operator.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "plan/planning.hpp"

namespace mlbpgd {
namespace detail {
namespace {

template <class T>
class ConeProjectionPlan final : public ProjectorPlan<T> {
 public:
  static Status check(const ConeProjection<T>& problem, const Options& /*options*/) {
    return check_cone(problem.cone, problem.shape);
  }

  ConeProjectionPlan(const ConeProjection<T>& problem, const Options& options, Arena& arena)
      : grid_(grid_of(problem.cone, problem.shape)),
        rays_(projections_of(problem.cone)),
        team_(options.threads, problem.shape.size(), arena),
        headings_(arena.take<Heading>(rays_[0])),
        op_(grid_, rays_[0], team_, arena),
        warning_(angle_warning(problem.cone.scan.angles)) {}

  Status prepare(const ConeProjection<T>& problem, void* owned) {
    owned_ = owned;
    for (std::size_t view = 0; view < rays_[0]; ++view)
      headings_[view] = Heading::of(problem.cone.scan.angles(view));
    return team_.start();
  }

  Status forward(View<const T> volume, View<T> rays) override {
    const Status status = check_arrays(volume, rays);
    if (status) op_.forward(grid_, {headings_, rays_[0]}, volume, rays);
    return status;
  }

  Status adjoint(View<const T> rays, View<T> volume) override {
    const Status status = check_arrays(volume, rays);
    if (status) op_.adjoint(grid_, {headings_, rays_[0]}, rays, volume);
    return status;
  }

  const char* warning() const override { return warning_; }

  void release() override {
    void* owned = owned_;
    this->~ConeProjectionPlan();
    free_workspace(owned);
  }

 private:
  Status check_arrays(View<const T> volume, View<const T> rays) const {
    const Status status = check_view("volume", volume, grid_.volume());
    return status ? check_projections(rays.data(), rays.shape(), rays_) : status;
  }

  ConeGrid grid_;
  Shape rays_;
  Team team_;
  Heading* headings_;
  ConeOperator<T> op_;
  const char* warning_;
  void* owned_ = nullptr;
};

}  // namespace
}  // namespace detail

template <class T>
std::size_t workspace_bytes(const ConeProjection<T>& problem, const Options& options) {
  return detail::size_plan<detail::ConeProjectionPlan<T>>(problem, options);
}

template <class T>
Result<Projector<T>> plan(const ConeProjection<T>& problem, const Options& options,
                          Workspace workspace) {
  return detail::make_operator<Projector<T>, detail::ConeProjectionPlan<T>>(problem, options,
                                                                            workspace);
}

#define INSTANTIATE(T)                                                            \
  template std::size_t workspace_bytes(const ConeProjection<T>&, const Options&); \
  template Result<Projector<T>> plan(const ConeProjection<T>&, const Options&, Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd
