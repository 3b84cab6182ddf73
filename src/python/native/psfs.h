/* The job's rules for PSFs; see native.h. Each returns the text of notes.hpp. */
#ifndef MLBPGD_PYTHON_PSFS_H
#define MLBPGD_PYTHON_PSFS_H

#include "mlbpgd/mlbpgd.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Lists the "shape", and fills `psf`, a dense array of floats of that shape, unless it is null. */
MLBPGD_API const char* mlbpgd_py_gaussian(const double* sigmas, size_t rank, void* psf);

MLBPGD_API const char* mlbpgd_py_computed_psf_notes(const mlbpgd_optics* optics,
                                                    const mlbpgd_psf_summary* summary);
MLBPGD_API const char* mlbpgd_py_measured_psf_notes(const mlbpgd_psf_summary* summary, size_t rank,
                                                    size_t cells);
MLBPGD_API const char* mlbpgd_py_gaussian_psf_notes(const mlbpgd_psf_summary* summary, size_t rank);

#ifdef __cplusplus
}
#endif

#endif
