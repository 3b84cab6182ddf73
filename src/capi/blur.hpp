// A deconvolution as the C interface describes it, for its plans and for the Python package.
#pragma once

#include <algorithm>

#include "capi/handle.hpp"
#include "mlbpgd/deconvolution.hpp"

namespace mlbpgd::capi {

/// Of three extents, or of none if the address is null.
inline Shape shape_before_zero(const std::size_t* extents) {
  if (extents == nullptr) return {};
  return shape_of(static_cast<int>(std::find(extents, extents + max_rank, 0U) - extents), extents);
}

template <class T>
Prior<T> prior_of(const mlbpgd_deconvolution& problem, Reader& reader);

inline auto converter(const mlbpgd_deconvolution* given) {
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
      problem.prior = prior_of<T>(c, reader);
      problem.psf_grid = shape_before_zero(c.psf_grid);
      use(problem);
    });
  };
}

}  // namespace mlbpgd::capi
