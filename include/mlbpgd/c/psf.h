/* A PSF from the optics or from an image. Include mlbpgd.h, not this. */
#ifndef MLBPGD_C_PSF_H
#define MLBPGD_C_PSF_H

#include "mlbpgd/c/solver.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Lengths are in nanometres. Begin with {.size = sizeof optics}. */
typedef struct mlbpgd_optics {
  size_t size;
  double numerical_aperture;
  double wavelength;
  double immersion_index;
  double voxel[3];     /* {z, y, x}, or {y, x, 0} for the plane of best focus. */
  double sample_index; /* 0 for the immersion's. */
  double depth;
  double excitation; /* 0 for a widefield microscope. */
  double pinhole;    /* Of a confocal one, in Airy units: 1 is usual, and 0 is closed. */
  double sheet;      /* A light sheet's full thickness at half its intensity, or 0. */
  size_t stack[3];   /* Optional: the shape of the image that the PSF is to span. */
  size_t grid[3];    /* Optional, with `stack`: as mlbpgd_deconvolution's psf_grid. */
} mlbpgd_optics;

/* Set `size` before the call. */
typedef struct mlbpgd_psf_summary {
  size_t size;
  double fwhm[3];
  double nyquist[3];
  size_t points;
  size_t saturated;
  size_t crowded;
  size_t extended;
  size_t cut_off;
  size_t hot_pixels;
  double variation;
  double sigma[3];
  double sigma_error[3];
} mlbpgd_psf_summary;

/* These allocate their scratch for the call. `shape` gets an entry for each axis of the PSF;
 * `psf` may have any other shape of that rank. `threads` is as in the options, and `summary` may be
 * null. A measured PSF has the image's type. */
MLBPGD_API mlbpgd_status mlbpgd_compute_psf_shape(const mlbpgd_optics* optics, size_t* shape);
MLBPGD_API mlbpgd_status mlbpgd_compute_psf(const mlbpgd_optics* optics, const mlbpgd_array* psf,
                                            int threads, mlbpgd_psf_summary* summary);
MLBPGD_API mlbpgd_status mlbpgd_measure_psf_shape(const mlbpgd_array* image, int threads,
                                                  size_t* shape);
MLBPGD_API mlbpgd_status mlbpgd_measure_psf(const mlbpgd_array* image, const mlbpgd_array* psf,
                                            int threads, mlbpgd_psf_summary* summary);
/* The same two for a grid, whose three entries are as mlbpgd_deconvolution's psf_grid. */
MLBPGD_API mlbpgd_status mlbpgd_measure_psf_grid_shape(const mlbpgd_array* image,
                                                       const size_t* grid, int threads,
                                                       size_t* shape);
MLBPGD_API mlbpgd_status mlbpgd_measure_psf_grid(const mlbpgd_array* image, const size_t* grid,
                                                 const mlbpgd_array* psfs, int threads,
                                                 mlbpgd_psf_summary* summary);
/* Fills in the summary's sigma, sigma_error and fwhm. */
MLBPGD_API mlbpgd_status mlbpgd_measure_gaussian(const mlbpgd_array* image,
                                                 mlbpgd_psf_summary* summary);

#ifdef __cplusplus
}
#endif

#endif
