#include "mlbpgd/design.hpp"

#include "design/exact_plan.hpp"

namespace mlbpgd {

std::size_t workspace_bytes(const Design& problem, const Options& options) {
  if (problem.runs > 0) return detail::size_plan<detail::ExactPlan>(problem, options);
  return detail::size_plan<detail::DesignPlan>(problem, options);
}

Result<Solver<double>> plan(const Design& problem, const Options& options, Workspace workspace) {
  if (problem.runs > 0)
    return detail::make_plan<double, detail::ExactPlan>(problem, options, workspace);
  return detail::make_plan<double, detail::DesignPlan>(problem, options, workspace);
}

Status heaviest_views(View<const double> weights, View<std::size_t> views) {
  const Shape& shape = weights.shape();
  if (weights.empty() || views.empty() || shape.rank() != 2 || views.shape().rank() != 1 ||
      views.size() > shape[0]) {
    return detail::failure(Error::shape_mismatch, "cannot choose %s views from weights of shape %s",
                           detail::text(views.shape()).data(), detail::text(shape).data());
  }
  const auto weight_of = [&](std::size_t view) {
    double total = 0;
    for (std::size_t detector = 0; detector < shape[1]; ++detector)
      total += weights(view, detector);
    return total;
  };
  // Keeps the heaviest so far, in rising order of their indices.
  const std::size_t count = views.size();
  for (std::size_t view = 0; view < count; ++view) views(view) = view;
  for (std::size_t view = count; count > 0 && view < shape[0]; ++view) {
    std::size_t lightest = 0;
    for (std::size_t k = 1; k < count; ++k) {
      if (weight_of(views(k)) <= weight_of(views(lightest))) lightest = k;
    }
    if (!(weight_of(view) > weight_of(views(lightest)))) continue;
    for (std::size_t k = lightest; k + 1 < count; ++k) views(k) = views(k + 1);
    views(count - 1) = view;
  }
  return {};
}

}  // namespace mlbpgd
