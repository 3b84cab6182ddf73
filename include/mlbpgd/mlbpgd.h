/* The C interface, for C99 and for any language that can call C. The C++ headers beside this one
 * say more about each field of the same name.
 *
 * A struct that begins with `size` may gain fields at its end in later releases. The library reads
 * and writes only `size` bytes of it and takes the defaults for the rest, so old programs keep
 * working, and a binding may declare just the first few fields. */
#ifndef MLBPGD_MLBPGD_H
#define MLBPGD_MLBPGD_H

#include <stddef.h>

#include "mlbpgd/export.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Such as "0.1.0". */
MLBPGD_API const char* mlbpgd_version(void);

/* Errors ------------------------------------------------------------------------------------- */

enum mlbpgd_error {
  MLBPGD_OK,
  MLBPGD_INVALID_ARGUMENT,
  MLBPGD_SHAPE_MISMATCH,
  MLBPGD_WORKSPACE_TOO_SMALL,
  MLBPGD_OUT_OF_RESOURCES,
  MLBPGD_CALLBACK_FAILED
};

typedef struct mlbpgd_status {
  int error;         /* enum mlbpgd_error */
  char message[252]; /* Names the cause; empty on success. */
} mlbpgd_status;

/* Arrays ------------------------------------------------------------------------------------- */

enum mlbpgd_type { MLBPGD_FLOAT = 1, MLBPGD_DOUBLE, MLBPGD_UINT8 };

/* The caller's memory, slowest axis first. With null `data`, it stands for no array. */
typedef struct mlbpgd_array {
  void* data; /* Inputs are only read. */
  int type;   /* enum mlbpgd_type */
  int rank;   /* 1 to 3 */
  size_t shape[3];
  ptrdiff_t strides[3]; /* In bytes, as in NumPy. */
} mlbpgd_array;

/* Describes a dense array in C order; `shape` has `rank` entries. */
MLBPGD_API mlbpgd_array mlbpgd_dense(const void* data, int type, int rank, const size_t* shape);

/* Options ------------------------------------------------------------------------------------ */

enum mlbpgd_preset { MLBPGD_PRESET_FAST, MLBPGD_PRESET_PAPER };
enum mlbpgd_geometry {
  MLBPGD_GEOMETRY_AUTOMATIC,
  MLBPGD_GEOMETRY_ENTROPY,
  MLBPGD_GEOMETRY_LOG_BARRIER,
  MLBPGD_GEOMETRY_EUCLIDEAN,
  MLBPGD_GEOMETRY_HYPENTROPY,
  MLBPGD_GEOMETRY_POLYNOMIAL
};
enum mlbpgd_step_rule { MLBPGD_STEP_CONJUGATE, MLBPGD_STEP_BACKTRACKING, MLBPGD_STEP_CONSTANT };
enum mlbpgd_repair { MLBPGD_REPAIR_AUTOMATIC, MLBPGD_REPAIR_NONE };

/* NaN in a double, and -1 in `iterations` and `repair`, leave the choice to the library. */
typedef struct mlbpgd_options {
  size_t size;
  int preset; /* enum mlbpgd_preset: the source of every option that has no field here. */
  int iterations;
  double smoothing;
  double tolerance;
  double time_limit; /* Seconds; infinite by default. */
  double start;
  size_t memory_budget; /* Bytes; 0 for no limit. */
  int threads;          /* 0 for as many as help. */
  int levels;           /* 0 for the library's choice. */
  double step_scale;
  int step_rule; /* enum mlbpgd_step_rule */
  int geometry;  /* enum mlbpgd_geometry */
  double hypentropy_beta;
  int polynomial_degree;
  int subsets;
  double sharpness;
  int repair;  /* enum mlbpgd_repair */
  int any_psf; /* Nonzero to let mlbpgd_set_psf take any PSF of the planned shape. */
} mlbpgd_options;

/* Call it as mlbpgd_options_init(&options, sizeof options, MLBPGD_PRESET_FAST). Null options,
 * wherever they are taken, are that preset. */
MLBPGD_API void mlbpgd_options_init(mlbpgd_options* options, size_t size, int preset);

/* Solvers ------------------------------------------------------------------------------------ */

/* Made by a problem's plan function. It serves one thread at a time, and solves without
 * allocating. */
typedef struct mlbpgd_solver mlbpgd_solver;

enum mlbpgd_stop {
  MLBPGD_STOP_CONVERGED,
  MLBPGD_STOP_ITERATIONS,
  MLBPGD_STOP_TIME,
  MLBPGD_STOP_CANCELLED,
  MLBPGD_STOP_STALLED
};

/* Set `size` before the call. `smoothing`, `gap` and the noise are NaN where they do not apply. */
typedef struct mlbpgd_summary {
  size_t size;
  int stop; /* enum mlbpgd_stop */
  int iterations;
  double objective;
  double work;
  double seconds;
  double smoothing;
  double gap;
  double offset;
  size_t corrections;
  size_t non_finite;
  size_t negative;
  double noise_gain; /* The fields of Noise, and then those of Repairs. */
  double noise_offset;
  double noise_correlation;
  size_t hot_pixels;
  size_t saturated_pixels;
  size_t blank_pixels;
  double psf_pedestal;
  size_t psf_resampled_axes;
  double psf_narrowing;
  size_t zingers;
  size_t dead_detectors;
  size_t starved_rays;
  double stripe_level;
  double beam_drift;
  int outside_matter;
  int signed_image;
  double level;
  double efficiency; /* An exact design's; otherwise NaN. */
  int hidden_noise;  /* Noise::hidden */
  int reserved;      /* 0 */
} mlbpgd_summary;

/* The library's own, valid during the callback. */
typedef struct mlbpgd_progress {
  size_t size;
  int iteration; /* 0 while the solve prepares; then there is no image. */
  int corrected;
  double objective;
  double work;
  double seconds;
  double gap;
  size_t tile;
  size_t tiles;
  mlbpgd_array image; /* Read only. */
} mlbpgd_progress;

/* Callbacks run on the thread that solves. They return 0 to go on, and anything else to stop the
 * solve (progress) or to fail it (tiles). */
typedef int (*mlbpgd_progress_callback)(void* user, const mlbpgd_progress* progress);
/* `origin` has three entries: where the tile begins on each axis. */
typedef int (*mlbpgd_tile_callback)(void* user, const size_t* origin, const mlbpgd_array* tile);

/* Writes the solution for `data`, which is null for a design and may be the solution's array
 * unless a memory budget is set. `on_progress`, `user` and `summary` may be null. */
MLBPGD_API mlbpgd_status mlbpgd_solve(mlbpgd_solver* solver, const mlbpgd_array* data,
                                      const mlbpgd_array* solution,
                                      mlbpgd_progress_callback on_progress, void* user,
                                      mlbpgd_summary* summary);

/* The same from a warm start, which may be the solution's array. */
MLBPGD_API mlbpgd_status mlbpgd_solve_from(mlbpgd_solver* solver, const mlbpgd_array* start,
                                           const mlbpgd_array* data, const mlbpgd_array* solution,
                                           mlbpgd_progress_callback on_progress, void* user,
                                           mlbpgd_summary* summary);

/* Deconvolves an image that the caller need not hold. `read` fills a tile with measurements, and
 * may be asked for a part more than once; `write` takes each finished pixel once. */
MLBPGD_API mlbpgd_status mlbpgd_solve_tiles(mlbpgd_solver* solver, mlbpgd_tile_callback read,
                                            mlbpgd_tile_callback write,
                                            mlbpgd_progress_callback on_progress, void* user,
                                            mlbpgd_summary* summary);

/* Fills in a deconvolution's or a scan's noise and weight for `data`, without solving. */
MLBPGD_API mlbpgd_status mlbpgd_examine(mlbpgd_solver* solver, const mlbpgd_array* data,
                                        mlbpgd_summary* summary);

/* Gives a deconvolution another PSF of the planned shape and type. One that is wider than the
 * planned one, or not separable as that was, needs the option `any_psf`. */
MLBPGD_API mlbpgd_status mlbpgd_set_psf(mlbpgd_solver* solver, const mlbpgd_array* psf);

/* What looked suspicious in the problem, a line for each finding; else "". It lives as long as the
 * solver. */
MLBPGD_API const char* mlbpgd_warning(const mlbpgd_solver* solver);

/* The table of levels and their bytes, cut to fit `size` with its '\0'; 1024 holds any. */
MLBPGD_API void mlbpgd_level_table(const mlbpgd_solver* solver, char* text, size_t size);

/* Ends a solver, before its workspace is reused. Takes null. */
MLBPGD_API void mlbpgd_free(mlbpgd_solver* solver);

/* Deconvolution ------------------------------------------------------------------------------ */

enum mlbpgd_boundary {
  MLBPGD_BOUNDARY_AUTOMATIC,
  MLBPGD_BOUNDARY_REFLECT,
  MLBPGD_BOUNDARY_OPEN,
  MLBPGD_BOUNDARY_ZERO,
  MLBPGD_BOUNDARY_PERIODIC
};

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
} mlbpgd_deconvolution;

/* The bytes that the plan needs, or 0 if it would be refused. */
MLBPGD_API size_t mlbpgd_deconvolution_bytes(const mlbpgd_deconvolution* problem,
                                             const mlbpgd_options* options);

/* `workspace` must outlive the solver; if it is null, the plan allocates its own, once. On failure
 * the solver is set to null. */
MLBPGD_API mlbpgd_status mlbpgd_deconvolution_plan(const mlbpgd_deconvolution* problem,
                                                   const mlbpgd_options* options, void* workspace,
                                                   size_t bytes, mlbpgd_solver** solver);

/* A PSF from the optics or from an image ----------------------------------------------------- */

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

/* Tomography --------------------------------------------------------------------------------- */

enum mlbpgd_loss { MLBPGD_LOSS_POISSON, MLBPGD_LOSS_SMART, MLBPGD_LOSS_SQUARES };
enum mlbpgd_scan_method { MLBPGD_SCAN_ITERATIVE, MLBPGD_SCAN_FBP };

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

/* D-optimal design: link mlbpgd-design as well ----------------------------------------------- */

enum mlbpgd_regression {
  MLBPGD_REGRESSION_NONE,
  MLBPGD_REGRESSION_LINEAR,
  MLBPGD_REGRESSION_INTERACTIONS,
  MLBPGD_REGRESSION_QUADRATIC
};

/* Give `table` or `scan`. Solve with null data; the solution is MLBPGD_DOUBLE weights, of
 * {candidates} or of {views, detectors}, or with `runs` how often to run each candidate.
 * Begin with {.size = sizeof problem}. */
typedef struct mlbpgd_design {
  size_t size;
  mlbpgd_array table;            /* MLBPGD_DOUBLE, one candidate a row; read by every solve. */
  const mlbpgd_tomography* scan; /* Its rays are the candidates; only its geometry counts. */
  size_t runs;                   /* Of an exact design, the kept ones included; 0 for weights. */
  mlbpgd_array kept;             /* Optional: runs already made, as rows like the table's. */
  mlbpgd_array categorical;      /* Optional, MLBPGD_UINT8, nonzero for a column of categories. */
  int model;                     /* enum mlbpgd_regression */
  int reserved;                  /* 0 */
} mlbpgd_design;

/* As for deconvolution. */
MLBPGD_API size_t mlbpgd_design_bytes(const mlbpgd_design* problem, const mlbpgd_options* options);
MLBPGD_API mlbpgd_status mlbpgd_design_plan(const mlbpgd_design* problem,
                                            const mlbpgd_options* options, void* workspace,
                                            size_t bytes, mlbpgd_solver** solver);

#ifdef __cplusplus
}
#endif

#endif
