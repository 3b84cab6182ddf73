/* The private calls for scans; see native.h. */
#ifndef MLBPGD_PYTHON_SCANS_H
#define MLBPGD_PYTHON_SCANS_H

#include "mlbpgd/mlbpgd.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Sets the problem's shape; to zeros if the scan cannot be planned. */
MLBPGD_API void mlbpgd_py_field_of_view(mlbpgd_tomography* problem);
MLBPGD_API mlbpgd_status mlbpgd_py_line_integrals(const mlbpgd_array* counts,
                                                  const mlbpgd_array* flat,
                                                  const mlbpgd_array* dark,
                                                  const mlbpgd_array* sinogram, size_t* unlit);
MLBPGD_API mlbpgd_status mlbpgd_py_project(const mlbpgd_tomography* problem, int threads,
                                           int adjoint, const mlbpgd_array* input,
                                           const mlbpgd_array* output, char* warning,
                                           size_t warning_size);

#ifdef __cplusplus
}
#endif

#endif
