// How a problem is solved. The defaults are preset `fast`; Options::paper() is the other preset.
#pragma once

#include <array>
#include <cstddef>
#include <limits>
#include <optional>

namespace mlbpgd {

inline constexpr int max_levels = 12;

/// The reference function φ of the Bregman steps. Each adapts to the problem's bounds.
enum class Geometry {
  automatic,    ///< The paper's choice with constant steps, else what is fastest.
  entropy,      ///< Negative entropy; Fermi–Dirac between two bounds.
  log_barrier,  ///< Burg's entropy, at one bound or both.
  euclidean,    ///< ½‖x‖², with projection on the bounds.
  hypentropy,   ///< x·asinh(x/β) − √(x² + β²), with β = Options::hypentropy_beta.
  polynomial,   ///< ‖x‖^(r+2)/(r+2) + ½‖x‖², with r = Options::polynomial_degree.
};

enum class StepRule {
  conjugate,     ///< The Bregman direction with momentum, and a line search.
  backtracking,  ///< Bregman steps whose size grows and shrinks as the objective allows.
  constant,      ///< Bregman steps of size step_scale / L; halved only if the objective would rise.
};

/// The map P from a coarse grid to the next finer one.
enum class Prolongation {
  linear,     ///< Linear interpolation.
  cubic,      ///< Cubic interpolation; it has negative weights.
  transpose,  ///< The paper's Rᵀ: linear interpolation halved on each coarsened axis.
};

enum class CoarseOperator {
  matched,   ///< The same physics on a coarser grid: the PSF shrinks, rays keep their length.
  unscaled,  ///< The paper's: the fine level's PSF and pixel size on every grid.
};

/// When a level asks the next coarser one for a correction.
enum class CoarseCondition {
  payoff,         ///< While corrections lower the objective more per unit of work than steps do.
  gradient_norm,  ///< ‖Rg‖ ≥ kappa·‖g‖, ‖g‖ ≥ min_criticality, and `distance`.
  criticality,    ///< The same with the constrained measure χ in place of the norms.
  distance,       ///< The level has moved min_distance since its last correction.
};

/// What is done about faults in a frame, a PSF or a scan.
enum class Repair {
  automatic,  ///< Mends those that it finds, and counts them in Summary::repairs.
  none,       ///< Takes them as they are.
};

/// An empty optional, or a count of 0, leaves the choice to the library.
struct Options {
  /// The most fine-level cycles to run.
  std::optional<int> iterations;
  /// Stop once the objective falls by less than this share of itself in two iterations in a row;
  /// for a design, at this Kiefer–Wolfowitz gap. 0 runs every iteration. If empty, a smoothed
  /// deconvolution or Fit stops once its steps are small beside the noise.
  std::optional<double> tolerance;
  /// Seconds for one solve, checked between iterations.
  double time_limit = std::numeric_limits<double>::infinity();

  /// Weight of the smoothing penalty in imaging problems; 0 for none. If empty, it follows from the
  /// PSF or the model alone, or for a scan from the data. Summary::smoothing reports it.
  std::optional<double> smoothing;
  /// Start from this constant instead of an estimate made from the data.
  std::optional<double> start;

  /// Threads, the caller's included; 0 for as many as help. The result does not depend on it.
  int threads = 0;
  /// The most bytes of workspace; 0 for no limit. Deconvolution works in tiles to stay within it;
  /// other problems are refused if they need more.
  std::size_t memory_budget = 0;

  /// Grids, the finest included: 1 is plain BPGD. A grid too small to halve ends the hierarchy.
  /// A deconvolution's objective does not depend on it, nor on the start.
  int levels = 0;
  /// Steps in each visit to a coarse level; entry 0 is the first coarse level.
  std::array<int, max_levels - 1> coarse_steps{};
  /// Begin by solving on the coarse grids, coarsest first. A smoothed deconvolution does so only
  /// where steps alone are slow: under a wide or hazy PSF, a heavy weight, or a mask.
  bool coarse_start = true;
  Prolongation prolongation = Prolongation::linear;
  CoarseOperator coarse_operator = CoarseOperator::matched;
  CoarseCondition coarse_condition = CoarseCondition::payoff;
  /// The paper's κ. If empty, 0.49 for two coarsened axes, and its equivalent for one or three.
  std::optional<double> kappa;
  /// The paper's ε.
  double min_criticality = 1e-3;
  /// The paper's εₓ, a Bregman distance.
  double min_distance = 1e-3;

  Geometry geometry = Geometry::automatic;
  double hypentropy_beta = 1;
  int polynomial_degree = 2;
  StepRule step_rule = StepRule::conjugate;
  /// Multiplies the step 1/L: every constant step and ordered subset, and the first backtracking
  /// step.
  double step_scale = 1;
  /// Ordered subsets of the views in tomography's first iterations; 1 for none.
  int subsets = 0;

  /// Shifts the automatic weight: 1 is visibly sharper and noisier, −1 visibly smoother. Each unit
  /// divides the weight by 3. It does nothing to a weight given in `smoothing`. At 0 a
  /// deconvolution keeps faint spots and an even grain; below 0, both fade.
  double sharpness = 0;
  /// If empty, Repair::automatic unless `smoothing` is 0, which asks for the plain likelihood.
  std::optional<Repair> repair;

  /// Plans for every PSF of the given shape, so that Solver::set_psf() takes any. It can be slower.
  bool any_psf = false;
  /// Poses the problems as the paper does: an automatic edge is mirrored, stars get no floor, and a
  /// scan keeps its dropouts and gets only a tiny offset.
  bool paper_problem = false;

  /// Algorithm 3 of Elshiaty and Petra with the constants of their experiments.
  static Options paper() {
    Options options;
    options.iterations = 60;
    options.smoothing = 0.0;
    options.start = 0.5;
    options.levels = 3;
    options.coarse_start = false;
    options.prolongation = Prolongation::transpose;
    options.coarse_operator = CoarseOperator::unscaled;
    options.coarse_condition = CoarseCondition::gradient_norm;
    options.step_rule = StepRule::constant;
    options.subsets = 1;
    options.repair = Repair::none;
    options.paper_problem = true;
    return options;
  }
};

}  // namespace mlbpgd
