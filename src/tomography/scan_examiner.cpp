#include "tomography/scan_examiner.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>

#include "core/failure.hpp"
#include "core/lattice.hpp"
#include "core/precision.hpp"
#include "operators/projection/scan_geometry.hpp"
#include "plan/planning.hpp"
#include "tomography/calibration/zingers.hpp"
#include "tomography/weight_rule.hpp"

namespace mlbpgd::detail {
namespace {

/// No ray is taken to be known better than this share of a typical one. With less, the edges that
/// pixels cannot hold make a scan without noise ripple by over 5%.
constexpr double least_noise = 6e-4;
constexpr double correlation_power = 0.3;
/// Fine detail can make a ray differ from its neighbours by this share of a typical one, as noise
/// does.
constexpr double fine_detail = 0.008;
/// The penalty of emission counts is quadratic over a wider range, and so weaker at small slopes.
constexpr double emission_factor = 2.3;
/// A ray is starved if it has fewer counts than this, and e to this power fewer than a typical one.
constexpr double starved_counts = 30;
constexpr double starved_depth = 1.5;

struct ObjectRays {
  double typical;
  /// If they are logarithms of counts: their mean variance over a typical one's.
  double variance_ratio;
};

/// From a sample of the rays that cross the object. Not inlined, so that the sample leaves a
/// microcontroller's stack before the rest of the examination.
template <class T>
[[gnu::noinline]] ObjectRays rays_in_object(const Sinogram<T>& sinogram, double mean) {
  std::array<T, 1024> sample{};
  const std::size_t size = sinogram.views.count * sinogram.grid.detectors;
  std::size_t count = 0;
  for (std::size_t i = 0; i < sample.size(); ++i) {
    const T value =
        sinogram.values[static_cast<std::size_t>(golden_fraction(i) * static_cast<double>(size))];
    if (value > mean / 4) sample[count++] = value;
  }
  if (count == 0) return {mean, 1};
  std::nth_element(sample.data(), sample.data() + count / 2, sample.data() + count);
  const double typical = sample[count / 2];
  double sum = 0;
  for (std::size_t i = 0; i < count; ++i)
    sum += std::exp(std::min(sample[i] - typical, starved_depth));
  return {typical, sum / static_cast<double>(count)};
}

}  // namespace

ScanWarnings::ScanWarnings(const View<const double>& angles) : of_angles_(angle_warning(angles)) {
  add(of_angles_);
}

void ScanWarnings::begin() {
  text_[0] = '\0';
  add(of_angles_);
}

void ScanWarnings::add(const SinogramFacts& facts, Loss loss) {
  if (facts.like_counts && loss != Loss::poisson) {
    add("the data look like raw counts, brightest at the detector's ends, but were taken for line "
        "integrals; give the flat field");
  } else if (facts.truncated) {
    add_truncation();
  }
}

void ScanWarnings::add_truncation() {
  add("the object is wider than the field of view, or the data are not line integrals; the image's "
      "level is then uncertain");
}

void ScanWarnings::add(const char* finding) {
  if (std::strstr(text_.data(), finding) != nullptr) return;
  append(text_.data(), text_.size(), "%s%s", text_[0] != '\0' ? "\n" : "", finding);
}

template <class T>
ScanExaminer<T>::ScanExaminer(const Tomography<T>& problem, const Options& options, bool plain)
    : options_(options),
      shape_{1, problem.scan.angles.size(), problem.scan.detectors},
      loss_(problem.loss),
      level_(problem.level),
      plain_(plain),
      keeps_dropouts_(plain || std::isinf(problem.lower)),
      repairs_(wants_repairs(options) && problem.loss != Loss::poisson),
      from_counts_(problem.from_counts),
      meter_(shape_, {}) {}

template <class T>
void ScanExaminer<T>::carve_scratch(Arena& arena) {
  meter_.carve_scratch(arena);
  if (!repairs_) return;
  spikes_.carve_scratch(shape_[2], arena);
  stripes_.carve_scratch(shape_[2], arena);
}

template <class T>
RayNoise ScanExaminer<T>::measure_noise(const Sinogram<T>& sinogram, const SinogramFacts& rays) {
  const double size = std::max(rays.mean, rays.negative_rms);
  meter_.begin(false);
  meter_.add(Measurements<T>({sinogram.values, shape_}), {}, {{}, shape_});
  // Counts vary as their level does. Line integrals vary alike, unless they show otherwise.
  const double below = std::min(rays.least, 0.0);
  const double expected = loss_ == Loss::poisson ? below : below - 4 * (rays.most - below);
  return {meter_.result(expected, below - size / 10), std::pow(least_noise * size, 2)};
}

template <class T>
void ScanExaminer<T>::settle_weight(const Sinogram<T>& sinogram, ScanFacts& facts,
                                    Summary& summary) const {
  // The KL losses weigh a ray by 1/(b + offset), so their weight has no unit.
  const double own_level =
      std::max(facts.rays.mean + offset_for(facts.rays, loss_, plain_), facts.rays.negative_rms);
  summary.level = loss_ == Loss::squares ? 1 : level_ > 0 ? level_ : own_level;
  const double unit = summary.level / edge_factor(loss_);
  if (!options_.smoothing && unit > 0) {
    const double factor =
        sharpness_factor(options_) * (loss_ == Loss::poisson ? emission_factor : 1);
    summary.smoothing = factor * variation_weight(sinogram, facts.deviation) / unit;
  }
  facts.variation_weight = summary.smoothing.value_or(0) * unit;
}

template <class T>
Result<ScanFacts> ScanExaminer<T>::examine(View<const T> data, View<const std::uint8_t> mask,
                                           const std::size_t* order, const Sinogram<T>& sinogram,
                                           T* ring_weights, Summary& summary) {
  ScanFacts facts{sinogram.load(data, mask, order, loss_, keeps_dropouts_), {}};
  const SinogramFacts& rays = facts.rays;
  const double size = std::max(rays.most, -rays.least);
  if (size > std::sqrt(std::numeric_limits<T>::max()) / 1e3 && rays.usable > 0 &&
      (loss_ == Loss::squares || repairs_)) {
    return failure(Error::invalid_argument,
                   "the data reach %g, whose square overflows; scale them down", size);
  }
  summary.non_finite = rays.non_finite;
  summary.negative = rays.negative + (loss_ == Loss::smart ? rays.zero : 0);
  summary.smoothing = options_.smoothing.value_or(0);
  if (rays.is_empty() || (!repairs_ && options_.smoothing == 0.0)) return facts;

  facts.noise = measure_noise(sinogram, rays);
  summary.noise = facts.noise.measured;
  // A sinogram is not blurred, so its own fine detail passes for correlated noise: only part
  // counts.
  RayNoise believed = facts.noise;
  believed.measured.gain = std::pow(believed.measured.gain, correlation_power) *
                           std::pow(meter_.finest_gain(), 1 - correlation_power);
  const ObjectRays object = rays_in_object(sinogram, rays.mean);
  facts.typical = object.typical;
  facts.deviation = believed.deviation(rays.mean);
  if (repairs_) {
    Repairs& repairs = summary.repairs;
    const double unevenness = std::hypot(stripes_.measure(sinogram, facts.noise, facts.deviation),
                                         fine_detail * object.typical);
    repairs.dead_detectors = spikes_.run(sinogram, facts.noise, unevenness);
    repairs.stripe_level = stripes_.remove(sinogram, spikes_, ring_weights);
    repairs.zingers = mask_zingers(sinogram, facts.noise, unevenness);
    if (repairs.zingers + repairs.dead_detectors > 0 || repairs.stripe_level > 0)
      sinogram.summarise(facts.rays);
  }
  if (from_counts_) {
    // The variance of a logarithm is one over the counts.
    const double counts = 1 / believed.variance(object.typical);
    facts.few_counts = counts < starved_counts;
    facts.deviation = std::sqrt(object.variance_ratio / counts);
    if (repairs_)
      facts.starved = object.typical + std::max(std::log(counts / starved_counts), starved_depth);
  }
  settle_weight(sinogram, facts, summary);
  return facts;
}

MLBPGD_INSTANTIATE_CLASS(ScanExaminer)

}  // namespace mlbpgd::detail
