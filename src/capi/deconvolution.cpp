#include "mlbpgd/deconvolution.hpp"

#include "capi/handle.hpp"

using namespace mlbpgd;
using namespace mlbpgd::capi;

namespace {

auto converter(const mlbpgd_deconvolution* given) {
  return [given](Reader& reader, auto use) {
    const mlbpgd_deconvolution c = reader.fields("problem", given);
    if (c.psf.data == nullptr) reader.refuse("the %s is missing", "PSF");
    with_type(reader, "PSF", c.psf.type, [&](auto zero) {
      using T = decltype(zero);
      static_assert(static_cast<int>(Boundary::periodic) == MLBPGD_BOUNDARY_PERIODIC);
      Deconvolution<T> problem(shape_of(c.psf.rank, c.shape), reader.view<const T>("PSF", &c.psf));
      problem.boundary = reader.choice("boundary", c.boundary, Boundary::periodic);
      problem.background = c.background;
      problem.background_image = reader.view<const T>("background image", &c.background_image);
      problem.mask = reader.view<const std::uint8_t>("mask", &c.mask);
      std::copy_n(c.pixel_size, max_rank, problem.pixel_size.begin());
      std::copy_n(c.psf_pixel_size, max_rank, problem.psf_pixel_size.begin());
      use(problem);
    });
  };
}

}  // namespace

size_t mlbpgd_deconvolution_bytes(const mlbpgd_deconvolution* problem,
                                  const mlbpgd_options* options) {
  return bytes_for(options, converter(problem));
}

mlbpgd_status mlbpgd_deconvolution_plan(const mlbpgd_deconvolution* problem,
                                        const mlbpgd_options* options, void* workspace,
                                        size_t bytes, mlbpgd_solver** solver) {
  return plan_for(options, {workspace, bytes}, solver, converter(problem));
}
