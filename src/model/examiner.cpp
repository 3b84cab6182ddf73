#include "model/examiner.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/precision.hpp"
#include "model/contrast.hpp"
#include "model/zero_runs.hpp"

namespace mlbpgd::detail {
namespace {

/// For noise about 0, this makes the offset five standard deviations.
constexpr double offset_per_squared_root = 7.5;

/// No PSF or flat field is known better than this share of the light, so it counts as noise.
constexpr double model_error = 0.002;

/// Enough to lift negative values that look like noise. A few wild ones are raised to 0 instead.
double lift_for(const Survey& data) {
  const double root = data.negative_roots / std::max(data.negative, data.usable / 100);
  // Noise that takes a share s of the pixels below 0 is not far beyond s times the positive mean.
  const double most = 150 * data.negative / data.usable * data.positive_sum / data.usable;
  return std::min(offset_per_squared_root * root * root, most);
}

template <class T>
Status check_range(const Survey& data, const Survey& background, double pixels, double magnitude) {
  if (background.non_finite + background.negative > 0) {
    return failure(Error::invalid_argument,
                   "the background image has %.0f negative and %.0f NaN or infinite pixels",
                   background.negative, background.non_finite);
  }
  if (data.usable == 0) {
    return failure(Error::invalid_argument,
                   "the frame has no usable pixel: %.0f are NaN or infinite, and %.0f masked",
                   data.non_finite, pixels - data.non_finite);
  }
  // Beyond these, squares overflow or vanish.
  const double least = sizeof(T) == 4 ? 1e-14 : 1e-100;
  if (magnitude != 0 && !(magnitude > least && magnitude < 1 / least)) {
    return failure(Error::invalid_argument,
                   "the frame's mean magnitude is %g, outside %.0e to %.0e; rescale it%s",
                   magnitude, least, 1 / least, sizeof(T) == 4 ? " or use double precision" : "");
  }
  return {};
}

template <class T>
Measurements<T> core_of(const Frame<T>& frame, const Index& inset, const Region& core) {
  Frame<T> part{frame.values.crop(inset, core.shape), {}, {}};
  if (!frame.mask.empty()) part.mask = frame.mask.crop(inset, core.shape);
  return part.unmasked();
}

/// How many values equal `top`, and how many others lie within `range` below it.
template <class T>
Sums<2> count_top(Team& team, const Measurements<T>& data, T top, T range) {
  return sum_blocks(team, data.grid.size(), [&](Block block) {
    BlockBuffer<T> buffer;
    const T* values = data.read(block, buffer);
    const T highest = top;
    const T lowest = top - range;
    T equal = 0;
    T near = 0;
#pragma omp simd reduction(+ : equal, near)
    for (std::size_t i = 0; i < block.size; ++i) {
      equal += values[i] == highest ? T{1} : T{0};
      near += values[i] >= lowest ? T{1} : T{0};
    }
    return Sums<2>{equal, near - equal};
  });
}

/// The limit of a converter of 12 bits or more, which a pixel hardly hits by chance.
bool is_full_scale(double value) {
  int exponent = 0;
  return std::frexp(value + 1, &exponent) == 0.5 && exponent > 12;
}

}  // namespace

template <class T>
Examiner<T>::Examiner(Team& team, const Setup& setup) : team_(team), setup_(setup) {
  if (setup.repairs || setup.smooths) meter_.emplace(setup.shape, setup.widths, setup.sharp);
}

template <class T>
void Examiner<T>::carve_scratch(Arena& arena) {
  if (meter_) meter_->carve_scratch(arena);
}

template <class T>
void Examiner<T>::set_widths(const PerAxis& widths) {
  setup_.widths = widths;
  if (meter_) meter_->set_widths(widths);
}

template <class T>
Status Examiner<T>::measure_noise(ForPieces for_pieces, double mean, ImageFacts<T>& facts,
                                  Noise& noise) {
  // Data whose noise reaches below 0 holds no offset of the camera's.
  const double lift = facts.offset;
  const double highest = lift > 0.01 * facts.scale ? -lift
                         : setup_.keeps_constants  ? HUGE_VAL
                                                   : setup_.background;
  meter_->begin(facts.has_blanks);
  bool sparse = false;
  do {
    const auto add = [&](const Frame<T>& frame, const Index& inset, const Region& core) {
      meter_->add(frame.unmasked(), inset, core);
    };
    if (const Status status = for_pieces(add); !status) return status;
    sparse = !facts.complete && !meter_->drop_thin_patches();
    noise = meter_->result(0 - lift, highest);
  } while (meter_->widen());
  if (sparse) {
    SparseNoiseMeter rough;
    const auto add = [&](const Frame<T>& frame, const Index& inset, const Region& core) {
      rough.add(core_of(frame, inset, core), lift);
    };
    if (const Status status = for_pieces(add); !status) return status;
    noise = {rough.gain(), 0 - lift, 0};
  }

  const double offset = std::min(noise.offset, 0.99 * mean);
  if (setup_.smooths) facts.offset = static_cast<T>(0 - offset);
  facts.darkness = std::max(-facts.offset - facts.background, T{0});
  facts.level = std::max<double>(mean + facts.offset, facts.scale / 1000);
  // Without smoothing the offset is not used, so the gain must cover the noise of the mean level.
  facts.gain = noise.gain * std::max((mean - offset) / facts.level, 1.0) +
               model_error * model_error * facts.level;
  return {};
}

template <class T>
Status Examiner<T>::measure_against_noise(ForPieces for_pieces, double brightest, bool noisy,
                                          ImageFacts<T>& facts) const {
  // Whole photons pile up at the top too, and so does a plateau without noise.
  const double photons = (brightest + facts.offset) / facts.gain;
  const bool may_be_clipped = setup_.repairs && noisy && photons >= 16;
  const auto top = static_cast<T>(brightest);
  double at_top = 0;
  double just_below = 0;
  ContrastMeter contrast(setup_.shape, setup_.widths);
  const auto add = [&](const Frame<T>& frame, const Index& inset, const Region& core) {
    if (setup_.smooths) contrast.add(frame, inset, core, facts);
    if (!may_be_clipped) return;
    const Sums<2> counts = count_top(team_, core_of(frame, inset, core), top,
                                     static_cast<T>(facts.gain * std::sqrt(photons)));
    at_top += counts[0];
    just_below += counts[1];
  };
  if (const Status status = for_pieces(add); !status) return status;
  facts.contrast = contrast.result();
  // Noise spreads the brightest pixels out, unless the detector has piled them up at its limit.
  const bool piled_up = at_top >= 4 && at_top > just_below / 2;
  if (may_be_clipped && (piled_up || is_full_scale(brightest))) facts.saturation = top;
  return {};
}

template <class T>
Result<ImageFacts<T>> Examiner<T>::examine(ForPieces for_pieces, Summary& summary) {
  Survey data;
  Survey background;
  ZeroRuns zeros;
  const auto add = [&](const Frame<T>& frame, const Index& inset, const Region& core) {
    const Survey found = survey(team_, core_of(frame, inset, core));
    data += found;
    if (setup_.repairs && found.zero > 0) zeros.add(frame.values, setup_.widths);
    if (frame.background_image.empty()) return;
    background += survey(team_, Measurements<T>(frame.background_image.crop(inset, core.shape)));
  };
  if (const Status status = for_pieces(add); !status) return status;
  const auto pixels = static_cast<double>(setup_.shape.size());
  const double lift = lift_for(data);
  const double negative_sum = std::max(data.negative_sum, -lift * data.negative);
  const double measured = std::max(data.usable - (zeros.are_blanks() ? data.zero : 0), 1.0);
  const double magnitude = (data.positive_sum - negative_sum) / measured;
  const double mean = (data.positive_sum + negative_sum) / measured;
  if (const Status status = check_range<T>(data, background, pixels, magnitude); !status) {
    return status;
  }

  ImageFacts<T> facts;
  facts.background = static_cast<T>(setup_.background);
  facts.offset = static_cast<T>(lift);
  facts.scale = static_cast<T>(magnitude);
  facts.in_range = data.non_finite + data.negative == 0;
  facts.complete = data.usable == pixels;
  facts.has_blanks = zeros.are_blanks();
  facts.blanks_have_rims = zeros.have_rims();
  if (meter_) summary.noise = Noise{};
  if (summary.noise && magnitude > 0) {
    Noise& noise = *summary.noise;
    Status status = measure_noise(for_pieces, mean, facts, noise);
    if (status)
      status = measure_against_noise(for_pieces, data.most, noise.gain > facts.gain / 100, facts);
    if (!status) return status;
  }
  const double signal = mean - setup_.background - background.sum / pixels - facts.darkness;
  facts.flat = facts.darkness + static_cast<T>(std::max(signal, magnitude / 1000));
  summary.non_finite = static_cast<std::size_t>(data.non_finite);
  summary.negative = static_cast<std::size_t>(data.negative);
  summary.offset = std::max<double>(facts.offset, 0);
  return facts;
}

MLBPGD_INSTANTIATE_CLASS(Examiner)

}  // namespace mlbpgd::detail
