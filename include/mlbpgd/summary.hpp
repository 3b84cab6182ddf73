// What a solver tells its caller: its levels, its progress, and how a solve ended.
#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include "mlbpgd/export.h"
#include "mlbpgd/options.hpp"
#include "mlbpgd/status.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd {

enum class ScanMethod;

/// Why a solve ended. Whatever the reason, the result is feasible. An InverseProblem or a
/// ConvexProblem whose objective has stopped falling is `converged` if the result is critical, and
/// otherwise `stalled`.
enum class Stop {
  converged,   ///< The tolerance was met, or the steps became small beside the noise.
  iterations,  ///< Options::iterations were run.
  time,        ///< Options::time_limit passed.
  cancelled,   ///< The callback returned false.
  stalled,     ///< No step lowers the objective at this precision.
};

/// The enumerator's name, such as "converged".
MLBPGD_API const char* to_string(Stop stop);

/// Passed to the callback after each iteration, and with iteration 0 now and then before the first.
template <class T>
struct Progress {
  int iteration = 0;
  double objective = 0;
  /// So far, in units of one fine-level A and one Aᵀ.
  double work = 0;
  double seconds = 0;
  /// Whether this iteration took a coarse correction.
  bool corrected = false;
  /// A design's Kiefer–Wolfowitz gap.
  std::optional<double> gap;
  /// Under a memory budget each tile counts its own iterations.
  std::size_t tile = 0;
  std::size_t tiles = 1;
  /// The current iterate (or tile), valid during the call; empty at iteration 0.
  View<const T> image;
};

/// As measured in the data: a measurement near b has the variance gain·(b − offset).
struct Noise {
  /// The data's units for one photon. Where neighbours share their noise, this is the gain of
  /// independent noise that is as strong in coarse detail. 0 if no noise was seen.
  double gain = 0;
  /// A camera's offset raises it; read noise and a subtracted sky lower it.
  double offset = 0;
  /// Between neighbouring pixels, on the axis where it is largest.
  double correlation = 0;
  /// Denoising, compression or enlarging has taken the noise out of the finest detail. The gain is
  /// then a cautious estimate from coarser detail, and no pixel is repaired.
  bool hidden = false;
};

/// What Repair::automatic found; all 0 for clean data.
struct Repairs {
  /// Left out: far brighter or darker than their neighbours, and sharper than the PSF allows.
  std::size_t hot_pixels = 0;
  /// Clipped at the top, and taken to be at least that bright.
  std::size_t saturated_pixels = 0;
  /// Zeros that fill a frame out after a shear or a shift. They are left out, and stay 0.
  std::size_t blank_pixels = 0;
  /// The share of the PSF's sum that was a flat level under it, and was taken off.
  double psf_pedestal = 0;
  /// The axes along which the PSF was resampled to the frame's pixel size.
  std::size_t psf_resampled_axes = 0;
  /// If the data is sharper than the PSF allows: the share by which the PSF was narrowed.
  double psf_narrowing = 0;

  /// In a scan, left out: rays that a stray photon made too bright, and detectors that are far off.
  std::size_t zingers = 0;
  std::size_t dead_detectors = 0;
  /// Rays with so few counts that they are hardly believed.
  std::size_t starved_rays = 0;
  /// In line integrals: the root mean square of the offsets that were taken off the detectors, and
  /// the farthest that the open beam strayed from the flat field.
  double stripe_level = 0;
  double beam_drift = 0;
  /// Matter outside the image was allowed for; the lower bound of 0 was lifted.
  bool outside_matter = false;
  bool signed_image = false;
  /// The root mean square of the shifts that were taken off the views, in detectors.
  double jitter = 0;
  /// The line integrals b were replaced by b + hardening·b².
  double hardening = 0;
  /// Of dense parts whose shadows were left out.
  std::size_t metal_pixels = 0;
};

/// True unless the input was refused; then `status` says why, and the output is untouched.
struct Summary {
  Status status;
  Stop stop = Stop::converged;
  int iterations = 0;
  /// Iterations that took a coarse correction.
  int corrections = 0;
  double objective = 0;
  /// In units of one fine-level A and one Aᵀ; the start and all preparation included.
  double work = 0;
  double seconds = 0;
  /// The penalty's weight. Put it in Options::smoothing to repeat the result, or to treat
  /// similar scans alike. A deconvolution's automatic weight is the same for all data with one PSF.
  std::optional<double> smoothing;
  /// A design's Kiefer–Wolfowitz gap.
  std::optional<double> gap;
  /// Measurements left out because they are NaN or infinite.
  std::size_t non_finite = 0;
  /// Measurements below zero; in a scan with Loss::smart, those at zero too.
  std::size_t negative = 0;
  /// What was added to both the measurements and the model, to lift those below zero or to account
  /// for noise that does not grow with the light.
  double offset = 0;
  /// A deconvolution's or a scan's, unless it neither smooths nor repairs.
  std::optional<Noise> noise;
  Repairs repairs;
  /// The line integral that a scan's `smoothing` is relative to.
  double level = 0;
  /// An exact design's D-efficiency against the approximate optimum, which none can pass.
  std::optional<double> efficiency;
  /// The solver of a scan; never ScanMethod::iterative.
  std::optional<ScanMethod> method;
  /// The slices of a slab that the penalty linked to a neighbour.
  std::size_t linked_slices = 0;

  explicit operator bool() const { return static_cast<bool>(status); }
  const char* message() const { return status.message(); }
};

/// The grids of a plan, finest first.
struct LevelTable {
  struct Row {
    Shape shape;
    /// What the level adds to the workspace. Coarse levels lie mostly in finer ones' scratch.
    std::size_t bytes = 0;
  };
  std::array<Row, max_levels> rows{};
  std::size_t count = 0;
  /// The whole workspace: the levels, and scratch that all of them share.
  std::size_t workspace_bytes = 0;

  /// The table as lines of text ending in '\0'; print text().data().
  MLBPGD_API std::array<char, 1024> text() const;
};

}  // namespace mlbpgd
