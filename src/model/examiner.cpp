#include "model/examiner.hpp"

#include <algorithm>
#include <cmath>

#include "core/failure.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

/// For noise about 0, this makes the offset five standard deviations.
constexpr double offset_per_squared_root = 7.5;

/// No PSF or flat field is known better than this share of the light, so it counts as noise.
constexpr double model_error = 0.002;

/// Enough to lift negative values that look like noise. A few wild ones are raised to 0 instead.
double lift_for(const Survey& data) {
  // Their count would leap as zeros slip below 0. For normal noise this ratio is the same count,
  // and does not; a few wild values could take it far lower, though. Under one in a hundred,
  // negative values are too rare to be the noise's bulk, and fade out.
  const double steady_count =
      data.negative > 0 ? -1.18 * data.negative_roots / data.negative_sum * data.negative_roots : 0;
  const double root =
      data.negative_roots / std::max({steady_count, data.negative / 2, data.usable / 100});
  // Noise about 0 has a positive mean of 0.4 deviations, so five are 25 times that mean times the
  // share below 0, which is a half. Six times as much allows for a sky taken off too generously.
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

/// The least difference between neighbours that differ: for whole numbers, 1.
template <class T>
double least_step(Team& team, const Measurements<T>& data) {
  constexpr T none = std::numeric_limits<T>::max();
  const auto lesser = [](T a, T b) { return std::min(a, b); };
  return reduce_blocks(team, data.grid.size(), none, lesser, [&](Block block) {
    BlockBuffer<T> buffer;
    const T* values = data.read(block, buffer);
    T least = none;
#pragma omp simd reduction(min : least)
    for (std::size_t i = 1; i < block.size; ++i) {
      const T difference = std::abs(values[i] - values[i - 1]);
      const T step = difference > 0 ? difference : none;
      least = step < least ? step : least;
    }
    return least;
  });
}

}  // namespace

template <class T>
Examiner<T>::Examiner(Team& team, const Setup& setup) : team_(&team), setup_(setup) {
  if (setup.repairs || setup.smooths) meter_.emplace(setup.shape, setup.widths, setup.sharp);
  if (setup.checks_psf) psf_check_.emplace(setup.shape, setup.widths);
}

template <class T>
void Examiner<T>::carve_scratch(Arena& arena) {
  // The noise is known before the spectrum is begun.
  const std::size_t shared = arena.position();
  if (meter_) meter_->carve_scratch(arena);
  arena.move_to(shared);
  if (psf_check_) psf_check_->carve_scratch(arena);
}

template <class T>
void Examiner<T>::set_widths(const PerAxis& widths) {
  setup_.widths = widths;
  if (meter_) meter_->set_widths(widths);
}

template <class T>
void Examiner<T>::set_psf(const Psf<T>& psf) {
  set_widths(psf.widths());
  if (psf_check_) psf_check_->set_psf(psf);
}

template <class T>
void Examiner<T>::move_in(Team& team, Arena& arena) {
  team_ = &team;
  carve_scratch(arena);
}

template <class T>
Result<ImageFacts<T>> Examiner<T>::examine(ForPieces for_pieces, Summary& summary) {
  const auto visit = [&](const Frame<T>& frame, const Index& inset, const Region& core) {
    add(frame, inset, core);
  };
  for (begin(); !done();) {
    Status status = for_pieces(visit);
    if (status) status = end_pass();
    if (!status) return status;
  }
  return conclude(summary);
}

template <class T>
void Examiner<T>::begin() {
  pass_ = Pass::survey;
  notes_ = {};
  facts_ = {};
}

template <class T>
void Examiner<T>::add(const Frame<T>& frame, const Index& inset, const Region& core) {
  switch (pass_) {
    case Pass::survey: {
      const Survey found = survey(*team_, core_of(frame, inset, core));
      notes_.data += found;
      if (setup_.repairs && found.zero > 0) {
        notes_.step = std::min(notes_.step, least_step(*team_, core_of(frame, inset, core)));
        notes_.zeros.add(frame.values, setup_.widths);
      }
      if (frame.background_image.empty()) return;
      notes_.background +=
          survey(*team_, Measurements<T>(frame.background_image.crop(inset, core.shape)));
      return;
    }
    case Pass::noise:
      if (meter_) meter_->add(frame.unmasked(), inset, core);
      return;
    case Pass::sparse_noise: return notes_.sparse.add(core_of(frame, inset, core), facts_.offset);
    case Pass::against_noise: {
      if (checks_psf()) psf_check_->add(frame, inset, core, patch_weights());
      if (!notes_.top_deviation) return;
      // Under a converter's limit, the next whole number counts however slight the noise.
      const double range =
          std::max(*notes_.top_deviation, is_full_scale(notes_.data.most, 8) ? 1.0 : 0.0);
      const Sums<2> counts = count_top(*team_, core_of(frame, inset, core),
                                       static_cast<T>(notes_.data.most), static_cast<T>(range));
      notes_.at_top += counts[0];
      notes_.just_below += counts[1];
      if (counts[0] > 0 && notes_.at_top > 1) {
        notes_.step = std::min(notes_.step, least_step(*team_, core_of(frame, inset, core)));
      }
      return;
    }
    case Pass::none: return;
  }
}

template <class T>
Status Examiner<T>::end_pass() {
  switch (pass_) {
    case Pass::survey: return end_survey();
    case Pass::noise: end_noise(); break;
    case Pass::sparse_noise:
      notes_.noise = {notes_.sparse.gain(), 0.0 - facts_.offset, 0};
      adopt_noise();
      break;
    case Pass::against_noise: end_against_noise(); break;
    case Pass::none: break;
  }
  return {};
}

template <class T>
Status Examiner<T>::end_survey() {
  const Survey& data = notes_.data;
  const bool has_blanks = notes_.zeros.are_blanks(notes_.step);
  const auto pixels = static_cast<double>(setup_.shape.size());
  const double lift = lift_for(data);
  const double negative_sum = std::max(data.negative_sum, -lift * data.negative);
  const double measured = std::max(data.usable - (has_blanks ? data.zero : 0), 1.0);
  notes_.magnitude = (data.positive_sum - negative_sum) / measured;
  notes_.mean = (data.positive_sum + negative_sum) / measured;
  const Status status = check_range<T>(data, notes_.background, pixels, notes_.magnitude);
  if (!status) return status;

  facts_.background = static_cast<T>(setup_.background);
  facts_.offset = static_cast<T>(lift);
  facts_.scale = static_cast<T>(notes_.magnitude);
  facts_.in_range = data.non_finite + data.negative == 0;
  facts_.complete = data.usable == pixels;
  facts_.has_blanks = has_blanks;
  facts_.blanks_have_rims = notes_.zeros.have_rims();
  pass_ = Pass::none;
  if (meter_ && notes_.magnitude > 0) {
    meter_->begin(has_blanks);
    pass_ = Pass::noise;
  }
  return {};
}

template <class T>
void Examiner<T>::end_noise() {
  if (!meter_) return;
  // Data whose noise reaches below 0 holds no offset of the camera's: the lift, as a margin, keeps
  // the offset where it is expected.
  const double lift = facts_.offset;
  const bool sparse = !facts_.complete && meter_->is_mostly_gaps();
  notes_.noise =
      meter_->result(0 - lift, setup_.keeps_constants ? HUGE_VAL : setup_.background, lift);
  if (sparse) {
    pass_ = Pass::sparse_noise;
  } else if (!meter_->widen()) {
    adopt_noise();
  }
}

template <class T>
void Examiner<T>::adopt_noise() {
  Noise& noise = notes_.noise;
  const double mean = notes_.mean;
  // These bounds only keep the level above 0, and above the rounding of the data.
  const double offset = std::min(noise.offset, 0.99 * mean);
  if (setup_.smooths) facts_.offset = static_cast<T>(0 - offset);
  facts_.darkness = std::max(-facts_.offset - facts_.background, T{0});
  facts_.level = std::max<double>(mean + facts_.offset, facts_.scale / 1000);
  // Without smoothing the offset is not used, so the gain must cover the noise of the mean level.
  // The shift that stands for read noise is no light, and brings no error of the model's.
  const double light = std::min<double>(facts_.level, facts_.scale);
  const double model_gain = model_error * model_error * light * (light / facts_.level);
  facts_.gain = noise.gain * std::max((mean - offset) / facts_.level, 1.0) + model_gain;

  // A dark ground that is clipped is half zeros or more; a tenth of a frame is enough for one.
  const double zeros = facts_.has_blanks ? 0 : notes_.data.zero / notes_.data.usable;
  facts_.clipped_variance = std::min(zeros / 0.05, 1.0) * facts_.gain * facts_.level;
  // Noise below the model's own error changes nothing, hidden or not.
  noise.hidden = noise.hidden && noise.gain > model_gain;
  facts_.hidden_noise = noise.hidden;
  facts_.skew = meter_ && !noise.hidden ? meter_->skew() : 0;
  facts_.has_blanks = facts_.has_blanks && !noise.hidden;

  // A plateau without noise piles up at the top too. A tenth of the model's error may be rounding.
  if (setup_.repairs && !noise.hidden && noise.gain > facts_.gain / 100) {
    notes_.top_deviation = std::sqrt(facts_.gain * (notes_.data.most + facts_.offset));
  }
  if (checks_psf()) psf_check_->begin();
  pass_ = notes_.top_deviation || checks_psf() ? Pass::against_noise : Pass::none;
}

template <class T>
void Examiner<T>::end_against_noise() {
  if (is_clipped()) facts_.saturation = static_cast<T>(notes_.data.most);
  if (checks_psf()) facts_.psf_narrowing = psf_check_->narrowing();
  pass_ = Pass::none;
}

template <class T>
PatchWeights Examiner<T>::patch_weights() const {
  // Without the constant, a patch of next to no light would outweigh all others.
  return {notes_.noise.gain,
          facts_.offset,
          model_error,
          facts_.clipped_variance + facts_.gain * facts_.level / 100,
          {notes_.data.most, facts_.has_blanks ? 0 : HUGE_VAL}};
}

// Noise thins the values out towards the highest, unless the detector has piled them up there.
template <class T>
bool Examiner<T>::is_clipped() const {
  if (!notes_.top_deviation) return false;
  const double top = notes_.data.most;
  // Noise of less than a step leaves a smooth summit on one value. That is 255 only by design.
  if (*notes_.top_deviation < notes_.step && !(is_full_scale(top, 8) && notes_.step <= 1))
    return false;
  // An image that was stretched to its range has one pixel at the limit, but hardly two.
  if (is_full_scale(top, 12) && notes_.step <= 1 && notes_.at_top >= 2) return true;
  // Where the values thin out, four more at the top than below it are too many for chance.
  return notes_.at_top >= notes_.just_below + 4;
}

template <class T>
ImageFacts<T> Examiner<T>::conclude(Summary& summary) const {
  ImageFacts<T> facts = facts_;
  const auto pixels = static_cast<double>(setup_.shape.size());
  const double signal =
      notes_.mean - setup_.background - notes_.background.sum / pixels - facts.darkness;
  facts.flat = facts.darkness + static_cast<T>(std::max(signal, notes_.magnitude / 1000));
  const double usable = std::max(notes_.data.usable, 1.0);
  const double light = notes_.data.positive_sum / usable;
  const double root = notes_.data.positive_roots / usable;
  facts.contrast = 2 * std::sqrt(light * std::max(light - root * root, 0.0));
  if (meter_) summary.noise = notes_.noise;
  summary.repairs.psf_narrowing = facts.psf_narrowing;
  summary.non_finite = static_cast<std::size_t>(notes_.data.non_finite);
  summary.negative = static_cast<std::size_t>(notes_.data.negative);
  summary.offset = std::max<double>(facts.offset, 0);
  return facts;
}

MLBPGD_INSTANTIATE_CLASS(Examiner)

}  // namespace mlbpgd::detail
