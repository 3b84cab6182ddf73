/* Cone-beam scans. Include mlbpgd.h, not this. */
#ifndef MLBPGD_C_CONE_H
#define MLBPGD_C_CONE_H

#include "mlbpgd/c/tomography.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The data are projections of {views, rows, detectors}; see mlbpgd/cone.hpp. */
typedef struct mlbpgd_cone {
  size_t size;
  mlbpgd_array angles; /* MLBPGD_DOUBLE, in radians; copied. */
  size_t rows;         /* Of the panel. */
  size_t detectors;    /* In one row. */
  size_t shape[3];     /* Of the volume. */
  int type;            /* Of the projections and the volume; MLBPGD_FLOAT by default. */
  int method;          /* enum mlbpgd_scan_method */
  double source_origin;
  double origin_detector;
  double detector_spacing;
  double pixel_size;
  double center; /* Both are NaN for the middle. */
  double center_row;
  double tilt; /* In radians. */
  double lower;
  double upper;
  double level;
  int firm_bounds;
  int from_counts;
  size_t first_slice; /* The solution holds these slices; a count of 0 is all from the first on. */
  size_t slice_count;
} mlbpgd_cone;

/* Sets the defaults; `angles`, `rows`, `detectors`, the two distances and `shape` remain to be
 * given. */
MLBPGD_API void mlbpgd_cone_init(mlbpgd_cone* problem, size_t size);

/* Writes the usual `shape`, which has three entries. */
MLBPGD_API mlbpgd_status mlbpgd_cone_field_of_view(const mlbpgd_cone* problem, size_t* shape);

/* As for deconvolution. */
MLBPGD_API size_t mlbpgd_cone_bytes(const mlbpgd_cone* problem, const mlbpgd_options* options);
MLBPGD_API mlbpgd_status mlbpgd_cone_plan(const mlbpgd_cone* problem, const mlbpgd_options* options,
                                          void* workspace, size_t bytes, mlbpgd_solver** solver);

/* These two allocate their scratch for the call. The first estimates `center` and `tilt`. The
 * second writes the projections of a volume, or if `adjoint` is nonzero, the other way round. */
MLBPGD_API mlbpgd_status mlbpgd_cone_axis(const mlbpgd_cone* problem,
                                          const mlbpgd_array* projections, double* center,
                                          double* tilt);
MLBPGD_API mlbpgd_status mlbpgd_cone_project(const mlbpgd_cone* problem,
                                             const mlbpgd_options* options, int adjoint,
                                             const mlbpgd_array* input, const mlbpgd_array* output);

#ifdef __cplusplus
}
#endif

#endif
