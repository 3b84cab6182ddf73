/* D-optimal design: link mlbpgd-design as well. Include mlbpgd.h, not this. */
#ifndef MLBPGD_C_DESIGN_H
#define MLBPGD_C_DESIGN_H

#include "mlbpgd/c/tomography.h"

#ifdef __cplusplus
extern "C" {
#endif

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
