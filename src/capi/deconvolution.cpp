#include "capi/blur.hpp"
#include "core/precision.hpp"
#include "model/prior/plug_and_play.hpp"

namespace mlbpgd::capi {

template <class T>
Prior<T> prior_of(const mlbpgd_deconvolution& problem, Reader& reader) {
  const mlbpgd_prior chosen = reader.choice("prior", problem.prior, MLBPGD_PRIOR_DENOISER);
  if (chosen != MLBPGD_PRIOR_DENOISER) {
    if (problem.denoiser != nullptr) reader.refuse("a denoiser needs %s", "MLBPGD_PRIOR_DENOISER");
    return chosen == MLBPGD_PRIOR_PATCHES ? Prior<T>::patches() : Prior<T>();
  }
  static constexpr detail::DenoiserKind<T> kind{
      [](const detail::PriorParts<T>& prior, View<const T> noisy, double sigma, View<T> denoised) {
        const mlbpgd_denoising task{sizeof task, to_c(noisy), to_c(denoised), sigma};
        return reinterpret_cast<mlbpgd_denoise_callback>(prior.function)(prior.user, &task) == 0;
      }};
  detail::PriorParts<T> parts{&kind};
  parts.function = reinterpret_cast<void (*)()>(problem.denoiser);
  parts.user = problem.denoiser_user;
  return Prior<T>(parts);
}

#define INSTANTIATE(T) template Prior<T> prior_of(const mlbpgd_deconvolution&, Reader&);
MLBPGD_FOR_EACH_PRECISION(INSTANTIATE)

}  // namespace mlbpgd::capi

using namespace mlbpgd;
using namespace mlbpgd::capi;

size_t mlbpgd_deconvolution_bytes(const mlbpgd_deconvolution* problem,
                                  const mlbpgd_options* options) {
  return bytes_for(options, converter(problem));
}

mlbpgd_status mlbpgd_deconvolution_plan(const mlbpgd_deconvolution* problem,
                                        const mlbpgd_options* options, void* workspace,
                                        size_t bytes, mlbpgd_solver** solver) {
  return plan_for(options, {workspace, bytes}, solver, converter(problem));
}
