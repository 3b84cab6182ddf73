// The plan of a Fit: any model, solved as a deconvolution is.
#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "core/elementary.hpp"
#include "core/precision.hpp"
#include "custom/fit_examiner.hpp"
#include "model/restoration.hpp"
#include "model/step_size.hpp"
#include "model/voxel.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

template <class T>
struct FitLayout : ModelLayout<T> {
  /// The constants that the model ends by adding go to the objective's own background.
  Status lay_out(Nodes<T> model, const FitSettings& given, const Prior<T>& chosen,
                 const Options& options) {
    settings = given;
    prior = chosen;
    const Status status = ModelLayout<T>::lay_out(model, options);
    for (; status; --this->nodes.count) {
      const Node<T>& last = model.first[this->nodes.count - 1];
      if (last.kind != background_kind<T>() || last.access != nullptr) break;
      background += *static_cast<const T*>(last.argument);
    }
    return status;
  }

  FeasibleSet<T> domain() const {
    FeasibleSet<T> set;
    set.lower.constant = static_cast<T>(settings.lower);
    set.upper.constant = static_cast<T>(settings.upper);
    return set;
  }

  Geometry geometry(const Options& options) const {
    const bool plain_squares = settings.loss == Loss::squares && options.smoothing == 0.0;
    return geometry_for(options, settings.loss, domain().lower.exists() && !plain_squares);
  }

  FitSettings settings;
  Prior<T> prior;
  double background = 0;
};

template <class T>
class FitPlan final : public WorkspacePlan<T> {
 public:
  static Status check(const FitLayout<T>& layout, const Options& options) {
    const FitSettings& settings = layout.settings;
    if (!(static_cast<T>(settings.lower) < static_cast<T>(settings.upper))) {
      return failure(Error::invalid_argument, "the bounds are %g and %g; the lower must be less",
                     settings.lower, settings.upper);
    }
    if (settings.loss != Loss::squares && std::min(settings.lower, layout.background) < 0) {
      return failure(Error::invalid_argument,
                     "the lower bound is %g and the background %g; a KL loss needs both at least 0",
                     settings.lower, layout.background);
    }
    if (reference_function(layout.geometry(options), layout.domain()) == nullptr) {
      return failure(Error::invalid_argument,
                     "the chosen geometry is not defined between %g and %g", settings.lower,
                     settings.upper);
    }
    Status status = check_pixel_size(settings.pixel_size);
    if (status) status = Restoration<T>::check(layout.prior, options);
    return status ? check_imaging_geometry(options) : status;
  }

  FitPlan(FitLayout<T> layout, const Options& options, Arena& arena)
      : options_(options),
        loss_(layout.settings.loss),
        background_(static_cast<T>(layout.background)),
        data_shape_(layout.root().shape),
        team_(options.threads, std::max(layout.unknown().shape.size(), data_shape_.size()), arena),
        problem_(team_, options_, layout.geometry(options), layout.prior) {
    const Shape shape = layout.unknown().shape;
    const Spread spread = layout.root().kind->spread(layout.root());
    const auto describe = [&](LevelSpec<T>& spec) { spec.domain = layout.domain(); };
    Coarsening rule;
    if (!spread.opaque && !spread.projected) rule.blurred = spread.halvings;
    const PerAxis voxel =
        voxel_shape(layout.settings.pixel_size, shape.rank()).value_or(PerAxis{1, 1, 1});
    problem_.build(layout.stages(), rule, voxel, describe, arena);
    for (std::size_t index = 0; index < levels_.size(); ++index)
      weights_[index] = levels_.model(index).loss_weight;
    examiner_.emplace(team_, levels_, spread, data_shape_, layout.background, layout.settings,
                      arena);
    problem_.carve(arena);
  }

  Status prepare(const FitLayout<T>& layout) {
    const Status status = team_.start();
    return status ? levels_.graph().prepare(layout.nodes.first) : status;
  }

  Summary solve(const Request<T>& request) override {
    Level<T>& finest = levels_[0];
    if (const Status status = check_request(request, finest.shape, data_shape_); !status)
      return refusal(status);
    Run<T> run(options_, request.on_progress);
    const Result<FitFacts<T>> facts = look_over(request.data, run.summary);
    if (!facts) return refusal(facts.status());
    if (facts->data.scale > 0) {
      load(request.data, *facts);
      run.objective_scale = 1 / facts->loss_weight;
      const auto write_start = [&] { copy_view<T>(team_, request.start, image()); };
      Part<T> part{facts->image, image()};
      if (!request.start.empty()) part.write_start = write_start;
      if (const Status status = problem_.solve(part, run); !status) return refusal(status);
    } else {  // no light at all
      finest.space.set = finest.domain;
      fill_array(team_, finest.x, finest.space.size, T{0});
      Vectors<T>::clamp(finest.space, finest.x);
    }
    copy_view<T>(team_, image(), request.result);
    return run.finish();
  }

  Summary examine(View<const T> data) override {
    Summary summary;
    summary.status = check_view("data", data, data_shape_);
    if (summary) summary.status = look_over(data, summary).status();
    return summary;
  }

  Status set_psf(View<const T> psf, std::size_t which) override {
    return levels_.graph().set_psf(psf, which);
  }
  const char* warning() const override { return levels_.graph().warning(); }
  Status verify() { return levels_.check_adjoint(); }

 private:
  LevelTable level_rows() const override { return levels_.table(); }
  View<T> image() { return {levels_[0].x, levels_[0].shape}; }

  Result<FitFacts<T>> look_over(const View<const T>& data, Summary& summary) {
    levels_.work = 0;
    summary.smoothing = options_.smoothing.value_or(0);
    const Result<FitFacts<T>> facts = examiner_->examine(data, summary);
    if (!facts) return facts;
    problem_.set_spread(facts->spread);
    summary.smoothing = problem_.weight_for(facts->data);
    return facts;
  }

  void load(const View<const T>& values, const FitFacts<T>& facts) {
    constexpr T epsilon = std::numeric_limits<T>::epsilon();
    const T floor = std::max(facts.data.scale * epsilon, tiny<T>);
    Measurements<T>& data = levels_.model(0).data;
    data = Measurements<T>(values);
    data.mask = facts.gaps;
    data.offset = facts.data.offset;
    if (loss_ != Loss::squares) data.floor = loss_ == Loss::smart ? floor : 0;
    data.in_range = facts.data.in_range && loss_ != Loss::smart;
    // A mask may keep only a few scattered measurements, so one is enough for a mean.
    levels_.restrict_data(facts.data.complete ? std::nullopt : std::optional(0.0));
    for (std::size_t index = 0; index < levels_.size(); ++index) {
      LinearModel<T>& model = levels_.model(index);
      model.loss = {loss_, floor};
      model.loss_weight = weights_[index] * facts.loss_weight;
      model.background = background_ + facts.data.offset;
      levels_[index].domain.lower.source = nullptr;
      levels_[index].domain.margin =
          levels_.geometry() == Geometry::euclidean && options_.smoothing == 0.0
              ? 0
              : facts.image.scale * epsilon;
    }
  }

  Options options_;
  Loss loss_;
  T background_;
  Shape data_shape_;
  Team team_;
  Restoration<T> problem_;
  ModelLevels<T>& levels_ = problem_.levels();
  /// Of each level's loss, beside the finest one's.
  std::array<double, max_levels> weights_{};
  std::optional<FitExaminer<T>> examiner_;
};

}  // namespace

template <class T>
std::size_t fit_bytes(Nodes<T> nodes, const FitSettings& settings, const Prior<T>& prior,
                      const Options& options) {
  FitLayout<T> layout;
  return layout.lay_out(nodes, settings, prior, options) ? size_plan<FitPlan<T>>(layout, options)
                                                         : 0;
}

template <class T>
Result<Solver<T>> plan_fit(Nodes<T> nodes, const FitSettings& settings, const Prior<T>& prior,
                           const Options& options, Workspace workspace) {
  FitLayout<T> layout;
  if (const Status status = layout.lay_out(nodes, settings, prior, options); !status) return status;
  return make_plan<T, FitPlan<T>>(layout, options, workspace);
}

template <class T>
Status check_fit_adjoint(Nodes<T> nodes, const FitSettings& settings, const Prior<T>& prior,
                         const Options& options, Workspace workspace) {
  FitLayout<T> layout;
  const Status status = layout.lay_out(nodes, settings, prior, options);
  return status ? verify_plan<T, FitPlan<T>>(layout, options, workspace) : status;
}

#define INSTANTIATE(T)                                                                             \
  template std::size_t fit_bytes(Nodes<T>, const FitSettings&, const Prior<T>&, const Options&);   \
  template Result<Solver<T>> plan_fit(Nodes<T>, const FitSettings&, const Prior<T>&,               \
                                      const Options&, Workspace);                                  \
  template Status check_fit_adjoint(Nodes<T>, const FitSettings&, const Prior<T>&, const Options&, \
                                    Workspace);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::detail
