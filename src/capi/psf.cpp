#include "mlbpgd/psf.hpp"

#include "capi/optics.hpp"

using namespace mlbpgd;
using namespace mlbpgd::capi;

namespace {

Status hand_over(const Result<Shape>& found, std::size_t* shape) {
  for (std::size_t axis = 0; found && axis < found->rank(); ++axis) shape[axis] = (*found)[axis];
  return found.status();
}

Status hand_over(const Result<PsfSummary>& found, mlbpgd_psf_summary* summary) {
  if (!found || summary == nullptr) return found.status();
  mlbpgd_psf_summary c{0,
                       {},
                       {},
                       found->points,
                       found->saturated,
                       found->crowded,
                       found->extended,
                       found->cut_off,
                       found->hot_pixels,
                       found->variation,
                       {},
                       {}};
  std::copy_n(found->sigma.begin(), max_rank, c.sigma);
  std::copy_n(found->sigma_error.begin(), max_rank, c.sigma_error);
  std::copy_n(found->fwhm.begin(), max_rank, c.fwhm);
  std::copy_n(found->nyquist.begin(), max_rank, c.nyquist);
  write_fields(c, summary->size, summary);
  return {};
}

/// Returns use(zero of the array's type), unless the reader refuses something before or in it.
template <class Use>
mlbpgd_status with_array(Reader& reader, const char* name, const mlbpgd_array* array, Use use) {
  Status status;
  if (array == nullptr || array->data == nullptr) {
    reader.refuse("the %s is missing", name);
  } else {
    with_type(reader, name, array->type, [&](auto zero) { status = use(zero); });
  }
  return to_c(reader.status() ? status : reader.status());
}

}  // namespace

mlbpgd_status mlbpgd_compute_psf_shape(const mlbpgd_optics* optics, size_t* shape) {
  if (shape == nullptr) return to_c({Error::invalid_argument, "the shape's address is null"});
  Reader reader;
  const Optics own = optics_of(optics, reader);
  return to_c(reader.status() ? hand_over(psf_shape(own), shape) : reader.status());
}

mlbpgd_status mlbpgd_compute_psf(const mlbpgd_optics* optics, const mlbpgd_array* psf, int threads,
                                 mlbpgd_psf_summary* summary) {
  Reader reader;
  const Optics own = optics_of(optics, reader);
  if (summary != nullptr) reader.fields("summary", summary);
  return with_array(reader, "PSF", psf, [&](auto zero) {
    const auto out = reader.view<decltype(zero)>("PSF", psf);
    return reader.status() ? hand_over(compute_psf(own, out, threads), summary) : Status();
  });
}

mlbpgd_status mlbpgd_measure_psf_shape(const mlbpgd_array* image, int threads, size_t* shape) {
  return mlbpgd_measure_psf_grid_shape(image, nullptr, threads, shape);
}

mlbpgd_status mlbpgd_measure_psf_grid_shape(const mlbpgd_array* image, const size_t* grid,
                                            int threads, size_t* shape) {
  if (shape == nullptr) return to_c({Error::invalid_argument, "the shape's address is null"});
  Reader reader;
  return with_array(reader, "image", image, [&](auto zero) {
    const auto in = reader.view<const decltype(zero)>("image", image);
    return reader.status() ? hand_over(psf_shape(in, shape_before_zero(grid), threads), shape)
                           : Status();
  });
}

mlbpgd_status mlbpgd_measure_psf(const mlbpgd_array* image, const mlbpgd_array* psf, int threads,
                                 mlbpgd_psf_summary* summary) {
  return mlbpgd_measure_psf_grid(image, nullptr, psf, threads, summary);
}

mlbpgd_status mlbpgd_measure_psf_grid(const mlbpgd_array* image, const size_t* grid,
                                      const mlbpgd_array* psfs, int threads,
                                      mlbpgd_psf_summary* summary) {
  Reader reader;
  if (summary != nullptr) reader.fields("summary", summary);
  return with_array(reader, "image", image, [&](auto zero) {
    const auto in = reader.view<const decltype(zero)>("image", image);
    const auto out = reader.view<decltype(zero)>("PSF", psfs);
    if (!reader.status()) return Status();
    return hand_over(measure_psf(in, shape_before_zero(grid), out, threads), summary);
  });
}

mlbpgd_status mlbpgd_measure_gaussian(const mlbpgd_array* image, mlbpgd_psf_summary* summary) {
  Reader reader;
  reader.fields("summary", summary);
  return with_array(reader, "image", image, [&](auto zero) {
    const auto in = reader.view<const decltype(zero)>("image", image);
    return reader.status() ? hand_over(measure_gaussian(in), summary) : Status();
  });
}
