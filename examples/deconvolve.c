/* Deconvolution from C:  cc deconvolve.c $(pkg-config --cflags --libs mlbpgd) */
#include <mlbpgd/mlbpgd.h>
#include <stdio.h>

enum { ROWS = 48, COLUMNS = 64 };
static float frame[ROWS][COLUMNS];
static float sharp[ROWS][COLUMNS];

int main(void) {
  /* A star of 4000 counts, blurred, on a sky of 10. */
  const float psf[3][3] = {{1, 2, 1}, {2, 4, 2}, {1, 2, 1}};
  for (int i = 0; i < ROWS * COLUMNS; ++i) frame[i / COLUMNS][i % COLUMNS] = 10;
  for (int i = 0; i < 9; ++i) frame[19 + i / 3][29 + i % 3] += 250 * psf[i / 3][i % 3];

  const mlbpgd_deconvolution problem = {
      .size = sizeof problem,
      .psf = mlbpgd_dense(psf, MLBPGD_FLOAT, 2, (size_t[]){3, 3}),
      .shape = {ROWS, COLUMNS},
  };
  mlbpgd_options options;
  mlbpgd_options_init(&options, sizeof options, MLBPGD_PRESET_FAST);
  options.smoothing = 0; /* These data hold no noise. */

  const mlbpgd_array data = mlbpgd_dense(frame, MLBPGD_FLOAT, 2, problem.shape);
  const mlbpgd_array image = mlbpgd_dense(sharp, MLBPGD_FLOAT, 2, problem.shape);
  mlbpgd_summary summary = {.size = sizeof summary};
  mlbpgd_solver* solver = NULL;
  mlbpgd_status status = mlbpgd_deconvolution_plan(&problem, &options, NULL, 0, &solver);
  if (status.error == MLBPGD_OK) status = mlbpgd_solve(solver, &data, &image, NULL, NULL, &summary);
  mlbpgd_free(solver);
  if (status.error != MLBPGD_OK) {
    fprintf(stderr, "%s\n", status.message);
    return 1;
  }
  printf("peak %.0f -> %.0f in %d iterations\n", frame[20][30], sharp[20][30], summary.iterations);
  return sharp[20][30] > 3000 ? 0 : 1;
}
