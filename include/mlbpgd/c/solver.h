/* Errors, arrays, options and the calls of any solver. Include mlbpgd.h, not this. */
#ifndef MLBPGD_C_SOLVER_H
#define MLBPGD_C_SOLVER_H

#include <stddef.h>

#include "mlbpgd/c/summary.h"
#include "mlbpgd/export.h"

#ifdef __cplusplus
extern "C" {
#endif

/* Such as "0.2.0". */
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

#ifdef __cplusplus
}
#endif

#endif
