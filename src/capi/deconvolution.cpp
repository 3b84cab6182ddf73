#include "capi/blur.hpp"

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
