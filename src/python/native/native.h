/* What the Python package needs beyond mlbpgd.h. It ships in one wheel with its only caller, so it
 * is no public interface: pointers are trusted, and any release may change it. */
#ifndef MLBPGD_PYTHON_NATIVE_H
#define MLBPGD_PYTHON_NATIVE_H

#include "mlbpgd/mlbpgd.h"

#ifdef __cplusplus
extern "C" {
#endif

/* A progress callback whose `user` is the address of an int(const mlbpgd_progress*). */
MLBPGD_API int mlbpgd_py_forward_progress(void* user, const mlbpgd_progress* progress);
/* Likewise for a denoiser. */
MLBPGD_API int mlbpgd_py_forward_denoising(void* user, const mlbpgd_denoising* task);

MLBPGD_API mlbpgd_status mlbpgd_py_heaviest_views(const mlbpgd_array* weights, size_t count,
                                                  size_t* views);

/* The job's rules. Each returns the text of notes.hpp. ---------------------------------------- */

MLBPGD_API const char* mlbpgd_py_findings(const mlbpgd_summary* solves, size_t count,
                                          int of_images);
MLBPGD_API const char* mlbpgd_py_left_as_measured(size_t frame, size_t frames, const char* cause);
/* The lists of FrameAxes. Null `letters` are guessed. */
MLBPGD_API const char* mlbpgd_py_frame_axes(const size_t* shape, size_t rank, const char* letters,
                                            const size_t* psf_shape, size_t psf_rank);

/* Tiles that lie in several processes. `problem` always describes the whole image. ------------- */

typedef struct mlbpgd_py_tile {
  mlbpgd_array values; /* The core and its halo. */
  mlbpgd_array mask;
  mlbpgd_array background_image;
  size_t origin[3]; /* Of the core, in the image. */
  size_t shape[3];  /* Of the core. */
  size_t inset[3];  /* Where the core begins in `values`. */
} mlbpgd_py_tile;

/* What an examination has found. */
typedef struct mlbpgd_py_facts {
  double opaque[16];
} mlbpgd_py_facts;

MLBPGD_API mlbpgd_status mlbpgd_py_halos(const mlbpgd_deconvolution* problem,
                                         const mlbpgd_options* options, size_t* halos);

/* An examination is `bytes` of plain data, aligned to 64, which may be copied to another process.
 * With a null `state`, this only counts them. Add every tile and end the pass, until it is done. */
MLBPGD_API mlbpgd_status mlbpgd_py_begin_examination(const mlbpgd_deconvolution* problem,
                                                     const mlbpgd_options* options, void* state,
                                                     size_t* bytes);
MLBPGD_API mlbpgd_status mlbpgd_py_examine_tile(void* state, const mlbpgd_py_tile* tile);
MLBPGD_API mlbpgd_status mlbpgd_py_end_pass(void* state, int type, int* done,
                                            mlbpgd_py_facts* facts, mlbpgd_summary* summary);

/* Plans for tiles whose `values` have this shape. */
MLBPGD_API mlbpgd_status mlbpgd_py_plan_tile(const mlbpgd_deconvolution* problem,
                                             const mlbpgd_options* options, const size_t* shape,
                                             mlbpgd_solver** solver);
/* The weight of every frame that has light. */
MLBPGD_API double mlbpgd_py_weight(const mlbpgd_solver* solver);
MLBPGD_API mlbpgd_status mlbpgd_py_solve_tile(mlbpgd_solver* solver, const mlbpgd_py_tile* tile,
                                              const mlbpgd_py_facts* facts,
                                              const mlbpgd_array* core, mlbpgd_summary* summary);

#ifdef __cplusplus
}
#endif

#endif
