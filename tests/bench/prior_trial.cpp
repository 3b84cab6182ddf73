// A deconvolution with other constants in its prior, for the fitting scripts to call.
#include <cstddef>

#include "mlbpgd/deconvolution.hpp"
#include "model/prior/penalty_rule.hpp"
#include "model/prior/plug_and_play.hpp"

using mlbpgd::detail::PriorConstants;
using mlbpgd::detail::SplittingConstants;

extern "C" {

MLBPGD_API PriorConstants* trial_constants() { return &mlbpgd::detail::prior_constants(); }
MLBPGD_API SplittingConstants* trial_splitting() { return &mlbpgd::detail::splitting_constants(); }

/// Restores a volume in place, and returns the work, or -1 if it is refused.
MLBPGD_API double trial_restore(float* image, const std::size_t* shape, const float* psf,
                                const std::size_t* psf_shape, bool patches) {
  const mlbpgd::View<float> frame{image, {shape[0], shape[1], shape[2]}};
  mlbpgd::Options options;
  options.threads = 1;
  mlbpgd::Deconvolution<float> problem{frame.shape(),
                                       {psf, {psf_shape[0], psf_shape[1], psf_shape[2]}}};
  if (patches) problem.prior = mlbpgd::Prior<float>::patches();
  auto solver = plan(problem, options);
  if (!solver) return -1;
  const mlbpgd::Summary summary = solver->solve(frame, frame);
  return summary ? summary.work : -1;
}
}
