/* The private call for cone beams; see native.h. */
#ifndef MLBPGD_PYTHON_CONE_H
#define MLBPGD_PYTHON_CONE_H

#include "mlbpgd/c/cone.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The first row of the panel that a sound problem's slices need, and the end of those. */
MLBPGD_API void mlbpgd_py_cone_rows(const mlbpgd_cone* problem, size_t* rows);

#ifdef __cplusplus
}
#endif

#endif
