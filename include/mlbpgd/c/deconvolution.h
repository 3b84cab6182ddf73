/* Deconvolution. Include mlbpgd.h, not this. */
#ifndef MLBPGD_C_DECONVOLUTION_H
#define MLBPGD_C_DECONVOLUTION_H

#include "mlbpgd/c/solver.h"

#ifdef __cplusplus
extern "C" {
#endif

enum mlbpgd_boundary {
  MLBPGD_BOUNDARY_AUTOMATIC,
  MLBPGD_BOUNDARY_REFLECT,
  MLBPGD_BOUNDARY_OPEN,
  MLBPGD_BOUNDARY_ZERO,
  MLBPGD_BOUNDARY_PERIODIC
};

enum mlbpgd_prior { MLBPGD_PRIOR_DEFAULT, MLBPGD_PRIOR_PATCHES, MLBPGD_PRIOR_DENOISER };

/* The library's own, valid during the callback. Both arrays are dense. */
typedef struct mlbpgd_denoising {
  size_t size;
  mlbpgd_array noisy;    /* Read only; from about 0 to 1, under white Gaussian noise. */
  mlbpgd_array denoised; /* To be filled. */
  double sigma;
} mlbpgd_denoising;

/* Returns 0, or anything else to fail the solve. */
typedef int (*mlbpgd_denoise_callback)(void* user, const mlbpgd_denoising* task);

/* Zeros are the defaults: begin with {.size = sizeof problem}. */
typedef struct mlbpgd_deconvolution {
  size_t size;
  mlbpgd_array psf; /* Copied. Its type and rank are those of every frame. */
  size_t shape[3];  /* Of a frame. */
  double background;
  mlbpgd_array background_image; /* Optional; read by every solve. */
  mlbpgd_array mask;             /* Optional, MLBPGD_UINT8, nonzero if bad; read by every solve. */
  int boundary;                  /* enum mlbpgd_boundary */
  int reserved;                  /* 0 */
  double pixel_size[3];          /* Along each axis; 0 if not known. */
  double psf_pixel_size[3];
  mlbpgd_denoise_callback denoiser; /* For MLBPGD_PRIOR_DENOISER, with its `user`. */
  void* denoiser_user;
  int prior;      /* enum mlbpgd_prior */
  int reserved_2; /* 0 */
  /* For a PSF that varies: the cells along the frame's last axes, and then zeros, as {5, 5, 0}.
   * Their PSFs follow each other along the first axis of `psf`; see PsfGrid in deconvolution.hpp.
   */
  size_t psf_grid[3];
} mlbpgd_deconvolution;

/* The bytes that the plan needs, or 0 if it would be refused. */
MLBPGD_API size_t mlbpgd_deconvolution_bytes(const mlbpgd_deconvolution* problem,
                                             const mlbpgd_options* options);

/* `workspace` must outlive the solver; if it is null, the plan allocates its own, once. On failure
 * the solver is set to null. */
MLBPGD_API mlbpgd_status mlbpgd_deconvolution_plan(const mlbpgd_deconvolution* problem,
                                                   const mlbpgd_options* options, void* workspace,
                                                   size_t bytes, mlbpgd_solver** solver);

#ifdef __cplusplus
}
#endif

#endif
