/* Where to measure to fit a parabola:  cc design.c $(pkg-config --cflags --libs mlbpgd-design) */
#include <mlbpgd/mlbpgd.h>
#include <stdio.h>

enum { POINTS = 21 };

int main(void) {
  double table[POINTS][3];
  double weights[POINTS];
  for (int i = 0; i < POINTS; ++i) {
    const double t = (i - 10) / 10.0;
    table[i][0] = 1;
    table[i][1] = t;
    table[i][2] = t * t;
  }

  const size_t shape[] = {POINTS, 3};
  const mlbpgd_design problem = {.size = sizeof problem,
                                 .table = mlbpgd_dense(table, MLBPGD_DOUBLE, 2, shape)};
  const mlbpgd_array solution = mlbpgd_dense(weights, MLBPGD_DOUBLE, 1, shape);
  mlbpgd_summary summary = {.size = sizeof summary};
  mlbpgd_solver* solver = NULL;
  mlbpgd_status status = mlbpgd_design_plan(&problem, NULL, NULL, 0, &solver);
  if (status.error == MLBPGD_OK)
    status = mlbpgd_solve(solver, NULL, &solution, NULL, NULL, &summary);
  mlbpgd_free(solver);
  if (status.error != MLBPGD_OK) {
    fprintf(stderr, "%s\n", status.message);
    return 1;
  }

  /* The textbook's answer is a third each at -1, 0 and 1. */
  printf("%.4f at -1, %.4f at 0, %.4f at 1; gap %.1e\n", weights[0], weights[10], weights[20],
         summary.gap);
  return weights[0] > 0.33 && weights[10] > 0.33 && weights[20] > 0.33 ? 0 : 1;
}
