/* The private calls for scans; see native.h. */
#ifndef MLBPGD_PYTHON_SCANS_H
#define MLBPGD_PYTHON_SCANS_H

#include "../../job/scan_volume.h"
#include "mlbpgd/mlbpgd.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Sets the problem's shape; to zeros if the scan cannot be planned. */
MLBPGD_API void mlbpgd_py_field_of_view(mlbpgd_tomography* problem);
MLBPGD_API mlbpgd_status mlbpgd_py_line_integrals(const mlbpgd_array* counts,
                                                  const mlbpgd_array* flat,
                                                  const size_t* views_before,
                                                  const mlbpgd_array* dark,
                                                  const mlbpgd_array* sinogram, size_t* unlit);
MLBPGD_API mlbpgd_status mlbpgd_py_project(const mlbpgd_tomography* problem, int threads,
                                           int adjoint, const mlbpgd_array* input,
                                           const mlbpgd_array* output, char* warning,
                                           size_t warning_size);

/* The calls of job/scan_survey.hpp and job/scan_volume.hpp. Texts are those of notes.hpp. */

MLBPGD_API void* mlbpgd_py_begin_survey(const mlbpgd_volume* volume,
                                        const mlbpgd_tomography* problem,
                                        const mlbpgd_options* options);
/* Takes the answers of either kind, if any, and gives the next question and its slices. */
MLBPGD_API const char* mlbpgd_py_survey(void* state, const double* values,
                                        const mlbpgd_summary* examined, mlbpgd_volume* volume);
MLBPGD_API void mlbpgd_py_end_survey(void* state);
/* The likeness to the next sinogram, or without that the matter. */
MLBPGD_API double mlbpgd_py_look_at(const mlbpgd_tomography* problem, const mlbpgd_array* sinogram,
                                    const mlbpgd_array* next);
MLBPGD_API void mlbpgd_py_slab(const mlbpgd_volume* volume, size_t slice, int alone,
                               mlbpgd_slab* slab);
MLBPGD_API mlbpgd_status mlbpgd_py_plan_slab(const mlbpgd_tomography* problem,
                                             const mlbpgd_options* options,
                                             const mlbpgd_volume* volume, const mlbpgd_slab* slab,
                                             mlbpgd_solver** solver);
MLBPGD_API void mlbpgd_py_slice_summary(const mlbpgd_solver* solver, const mlbpgd_slab* slab,
                                        size_t slice, mlbpgd_summary* summary);
MLBPGD_API const char* mlbpgd_py_takes_for_radians(const double* angles, size_t count);
MLBPGD_API const char* mlbpgd_py_notes_on_volume(const mlbpgd_volume* volume);
MLBPGD_API const char* mlbpgd_py_scan_findings(const mlbpgd_summary* solves, size_t count,
                                               size_t unlit, int loss);
MLBPGD_API const char* mlbpgd_py_taken_as_zero(size_t non_finite);

#ifdef __cplusplus
}
#endif

#endif
