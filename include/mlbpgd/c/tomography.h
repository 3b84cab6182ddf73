/* Tomography. Include mlbpgd.h, not this. */
#ifndef MLBPGD_C_TOMOGRAPHY_H
#define MLBPGD_C_TOMOGRAPHY_H

#include "mlbpgd/c/solver.h"

#ifdef __cplusplus
extern "C" {
#endif

enum mlbpgd_loss { MLBPGD_LOSS_POISSON, MLBPGD_LOSS_SMART, MLBPGD_LOSS_SQUARES };
enum mlbpgd_scan_method {
  MLBPGD_SCAN_ITERATIVE,
  MLBPGD_SCAN_FBP,
  MLBPGD_SCAN_FILTERED,
  MLBPGD_SCAN_MULTILEVEL
};
enum mlbpgd_correction {
  MLBPGD_CORRECT_JITTER = 1,
  MLBPGD_CORRECT_HARDENING = 2,
  MLBPGD_CORRECT_METAL = 4
};

/* The data are a sinogram of {views, detectors}. The geometry is the ASTRA Toolbox's. */
typedef struct mlbpgd_tomography {
  size_t size;
  mlbpgd_array angles; /* MLBPGD_DOUBLE, in radians; copied. */
  size_t detectors;
  size_t shape[2]; /* Of the image. */
  int type;        /* Of the sinogram and the image; MLBPGD_FLOAT by default. */
  int loss;        /* enum mlbpgd_loss; SMART by default. */
  double center;   /* The axis' detector index; NaN for the middle. */
  double lower;
  double upper;
  double detector_spacing;
  double pixel_size;
  double source_origin; /* Of a fan beam; both 0 for a parallel one. */
  double origin_detector;
  mlbpgd_array mask; /* Optional, MLBPGD_UINT8, nonzero at bad rays; read by every solve. */
  int method;        /* enum mlbpgd_scan_method */
  int firm_bounds;
  int from_counts;
  int reserved; /* 0 */
  double level;
  size_t slices;      /* Of a slab, whose data, mask and image have that axis first; else 0. */
  double last_center; /* In a slab's last slice; NaN unless the axis leans. */
  double hardening;   /* In place of a fit; else NaN. */
  size_t correct;     /* A sum of enum mlbpgd_correction. */
} mlbpgd_tomography;

/* Sets the defaults; `angles`, `detectors` and `shape` remain to be given. */
MLBPGD_API void mlbpgd_tomography_init(mlbpgd_tomography* problem, size_t size);

/* As for deconvolution. */
MLBPGD_API size_t mlbpgd_tomography_bytes(const mlbpgd_tomography* problem,
                                          const mlbpgd_options* options);
MLBPGD_API mlbpgd_status mlbpgd_tomography_plan(const mlbpgd_tomography* problem,
                                                const mlbpgd_options* options, void* workspace,
                                                size_t bytes, mlbpgd_solver** solver);

/* Estimates `center` from a sinogram. It allocates its scratch for the call. */
MLBPGD_API mlbpgd_status mlbpgd_tomography_center(const mlbpgd_tomography* problem,
                                                  const mlbpgd_array* sinogram, double* center);

/* Paganin's filter, in place on line integrals; see mlbpgd/scan.hpp. */
MLBPGD_API mlbpgd_status mlbpgd_retrieve_phase(const mlbpgd_array* sinograms, double length);

#ifdef __cplusplus
}
#endif

#endif
