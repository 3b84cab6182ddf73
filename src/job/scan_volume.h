/* What the slices of a volume share, as plain C, so that Python can hold it and send it to Dask's
   workers. scan_volume.hpp has its rules. */
#ifndef MLBPGD_JOB_SCAN_VOLUME_H
#define MLBPGD_JOB_SCAN_VOLUME_H

#include <stddef.h>

typedef struct mlbpgd_volume {
  size_t slices;
  /* The axis' detector index in the first slice and in the last; NaN while it is to be found. */
  double first_center;
  double last_center;
  /* Paganin's length; 0 for no filter. */
  double paganin;
  /* Whether neighbouring slices may be alike; after the survey, whether they are. */
  int alike;
  /* The survey settles the rest. Zeros leave the problem and the options as they are. */
  int linked;
  int method;
  int has_hardening;
  double hardening;
  double level;
  double smoothing;
} mlbpgd_volume;

/* Three nested ranges of slices: those that are read and filtered, those that are solved, and those
   that are kept. */
typedef struct mlbpgd_slab {
  size_t read_first;
  size_t read_end;
  size_t first;
  size_t end;
  size_t kept_first;
  size_t kept_end;
} mlbpgd_slab;

#endif
