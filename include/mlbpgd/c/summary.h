/* How a solve ended, and what it found in the data. Include mlbpgd.h, not this. */
#ifndef MLBPGD_C_SUMMARY_H
#define MLBPGD_C_SUMMARY_H

#include <stddef.h>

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
  double jitter;
  double hardening;
  size_t metal_pixels;
  size_t linked_slices;
  size_t method; /* The enum mlbpgd_scan_method that ran; 0 for other problems. */
} mlbpgd_summary;

#endif
