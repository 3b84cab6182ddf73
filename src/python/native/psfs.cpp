#include "python/native/psfs.h"

#include "capi/optics.hpp"
#include "job/gaussian_psf.hpp"
#include "job/psf_notes.hpp"
#include "python/native/notes.hpp"

using namespace mlbpgd;

namespace {

PsfSummary psf_summary_of(const mlbpgd_psf_summary& c) {
  const auto each = [](const double* values) {
    return std::array{values[0], values[1], values[2]};
  };
  return {each(c.fwhm), each(c.nyquist), c.points,    c.saturated,   c.crowded,          c.extended,
          c.cut_off,    c.hot_pixels,    c.variation, each(c.sigma), each(c.sigma_error)};
}

}  // namespace

const char* mlbpgd_py_gaussian(const double* sigmas, size_t rank, void* psf) {
  return job::as_text([&] {
    const std::vector<double> widths(sigmas, sigmas + rank);
    const std::vector<std::size_t> shape = job::gaussian_shape(widths);
    if (psf != nullptr) {
      const std::vector<float> values = job::gaussian_values<float>(widths);
      std::copy(values.begin(), values.end(), static_cast<float*>(psf));
    }
    job::Notes notes;
    notes.lists["shape"].assign(shape.begin(), shape.end());
    return notes;
  });
}

const char* mlbpgd_py_computed_psf_notes(const mlbpgd_optics* optics,
                                         const mlbpgd_psf_summary* summary) {
  return job::as_text([&] {
    capi::Reader reader;
    return job::computed_psf_notes(capi::optics_of(optics, reader), psf_summary_of(*summary));
  });
}

const char* mlbpgd_py_measured_psf_notes(const mlbpgd_psf_summary* summary, size_t rank,
                                         size_t cells) {
  return job::as_text(
      [&] { return job::measured_psf_notes(psf_summary_of(*summary), rank, cells); });
}

const char* mlbpgd_py_gaussian_psf_notes(const mlbpgd_psf_summary* summary, size_t rank) {
  return job::as_text([&] { return job::gaussian_psf_notes(psf_summary_of(*summary), rank); });
}
