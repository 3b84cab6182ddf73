#include "custom/fit_examiner.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "core/random.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// Means are taken there, for a sixteenth of the work.
constexpr std::size_t level_for_means = 2;
/// FFTs leave this share of the light below 0.
constexpr double rounding_share = 1e-3;

PerAxis widths_in_data(const Spread& spread) {
  PerAxis widths{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    if (!spread.projected || axis != 1) widths[axis] = spread.widths[axis] / spread.pitch[axis];
  }
  return widths;
}

/// Whether the measurements lie farther apart than the blur is wide.
bool is_sharp(const Spread& spread) {
  const PerAxis widths = widths_in_data(spread);
  return std::max(widths[1], widths[2]) < 1;
}

/// Divides a row by the part of its prediction that varies from one element to the next.
template <class T>
void remove_pattern(const T* data, std::ptrdiff_t stride, const T* prediction, std::size_t size,
                    T* out) {
  constexpr std::array<T, 5> bell{1, 4, 6, 4, 1};
  for (std::size_t i = 0; i < size; ++i) {
    T sum = 0;
    T weights = 0;
    for (std::size_t k = 0; k < bell.size(); ++k) {
      const std::size_t at = i + k - 2;  // wraps before the first
      if (at >= size || !(prediction[at] > 0)) continue;
      sum += bell[k] * prediction[at];
      weights += bell[k];
    }
    const T value = data[static_cast<std::ptrdiff_t>(i) * stride];
    out[i] = prediction[i] > 0 ? value * (sum / (weights * prediction[i])) : value;
  }
}

}  // namespace

template <class T>
FitExaminer<T>::FitExaminer(Team& team, ModelLevels<T>& levels, const Spread& spread,
                            const Shape& data, double background, const FitSettings& settings,
                            Arena& arena)
    : team_(team),
      levels_(levels),
      settings_(settings),
      background_(background),
      smooths_(levels.options().smoothing != 0.0),
      examiner_(team, {as_volume(data), widths_in_data(spread), background, false, false, smooths_,
                       is_sharp(spread)}),
      gaps_(spread.has_gaps ? arena.take<std::uint8_t>(data.size()) : nullptr) {
  examiner_.carve_scratch(arena);
}

template <class T>
Survey FitExaminer<T>::predict(std::size_t level, Terms terms) {
  T* y = levels_[level].state;
  levels_.graph().forward(level, terms, levels_[level].x, y);
  levels_.work += levels_.model(level).cost / 2;
  return survey(team_, Measurements<T>({y, levels_.graph().root(level).shape}));
}

template <class T>
Result<typename FitExaminer<T>::Response> FitExaminer<T>::measure_response(const Spread& spread) {
  // A blur with sum 1 and nothing else.
  if (spread.shows_image && levels_.graph().root(0).shape == levels_[0].shape && !spread.has_gaps)
    return Response{1, 0};
  const bool matched = levels_.options().coarse_operator == CoarseOperator::matched;
  const std::size_t index = matched ? std::min(level_for_means, levels_.size() - 1) : 0;
  const auto flat = [&](T value, Terms terms) {
    fill_array(team_, levels_[index].x, levels_[index].space.size, value);
    return predict(index, terms);
  };
  const Survey lit = flat(1, Terms::linear);
  const Survey dark = spread.has_backgrounds ? flat(0, Terms::affine) : Survey{};
  if (lit.non_finite + dark.non_finite > 0) {
    return failure(Error::invalid_argument, "the model's %s are NaN or infinite in places",
                   lit.non_finite > 0 ? "weights" : "backgrounds");
  }
  const auto is_negative = [](const Survey& found, double added) {
    return found.negative_sum + added < -rounding_share * found.positive_sum;
  };
  if (settings_.loss != Loss::squares &&
      (is_negative(lit, 0) || is_negative(dark, background_ * dark.negative))) {
    return failure(
        Error::invalid_argument,
        "the model predicts values below 0, which a KL loss cannot fit; use Loss::squares");
  }
  return Response{(lit.positive_sum - lit.negative_sum) / lit.usable, dark.sum / lit.usable};
}

// For random signs r, the mean square of Ar is that of a row's norm; and that of A applied to their
// differences tells how far a row overlaps its neighbour.
template <class T>
void FitExaminer<T>::measure_spread(Spread& spread, Response& response) {
  Level<T>& level = levels_[0];
  const Space<T> data{&team_, levels_.graph().root(0).shape.size(), {}, 0};
  const auto mean_square = [&] {
    predict(0, Terms::linear);
    return Vectors<T>::dot(data, level.state, level.state) / static_cast<double>(data.size);
  };
  Random random;
  const std::size_t size = level.space.size;
  T* signs = level.direction;
  std::generate_n(signs, size, [&] { return random() < 0.5 ? T{-1} : T{1}; });
  std::copy_n(signs, size, level.x);
  const double norm = mean_square();
  if (!(norm > 0)) return;
  // The rows of a difference sum to 0.
  response.gain = std::max(response.gain, std::sqrt(norm));
  const Shape grid = as_volume(level.shape);
  Spread measured;
  for (std::size_t axis = max_rank, stride = 1; axis-- > 0; stride *= grid[axis]) {
    if (grid[axis] == 1) continue;
    for (std::size_t i = 0; i < size; ++i)
      level.x[i] = signs[i] - signs[i < stride ? i + size - stride : i - stride];
    measured.widths[axis] = width_for_overlap(1 - mean_square() / norm / 2);
  }
  spread.widths = measured.widths;
  spread.energy = norm / (response.gain * response.gain);
  spread.haze = std::max(1 / (spread.energy * footprint(spread.widths)), 1.0);
}

template <class T>
Frame<T> FitExaminer<T>::prepared(const View<const T>& data, const Spread& spread,
                                  const Response& response) {
  Frame<T> frame{as_volume(data), {}, {}};
  const bool flattens = spread.has_pattern && smooths_;
  if (!spread.has_gaps && !flattens) return frame;
  const Survey found = survey(team_, Measurements<T>(data));
  const double signal = found.sum / found.usable - background_ - response.background;
  Level<T>& level = levels_[0];
  fill_array(team_, level.x, level.space.size,
             static_cast<T>(signal > 0 ? signal / response.gain : 1));
  predict(0, Terms::marked);
  const Shape shape = frame.values.shape();
  const View<const T> given = frame.values;
  team_.run(shape[0] * shape[1], [&](std::size_t line, std::size_t /*worker*/) {
    const std::size_t first = line * shape[2];
    T* prediction = level.state + first;
    for (std::size_t i = 0; i < shape[2]; ++i) prediction[i] += static_cast<T>(background_);
    for (std::size_t i = 0; spread.has_gaps && i < shape[2]; ++i)
      gaps_[first + i] = std::isnan(prediction[i]) ? 1 : 0;
    if (!flattens) return;
    remove_pattern(&given(line / shape[1], line % shape[1]), given.strides()[2], prediction,
                   shape[2], level.gradient + first);
  });
  if (spread.has_gaps) frame.mask = {gaps_, shape};
  if (flattens) frame.values = {level.gradient, shape};
  return frame;
}

template <class T>
ImageFacts<T> FitExaminer<T>::in_image_units(const ImageFacts<T>& data, const Response& response,
                                             double share) const {
  const auto scaled = [&](double value) { return static_cast<T>(value / response.gain); };
  ImageFacts<T> image = data;
  image.response = response.gain;
  image.background = scaled(background_ + response.background);
  image.offset = scaled(data.offset);
  image.scale = scaled(data.scale);
  image.level = (smooths_ ? data.level : data.scale) / response.gain;
  image.gain = data.gain / share;
  image.darkness = std::isfinite(settings_.lower) ? static_cast<T>(settings_.lower) : 0;
  const double room = std::min<double>(image.scale, settings_.upper - settings_.lower) / 1000;
  image.flat = static_cast<T>(std::clamp<double>(scaled(data.flat - response.background),
                                                 settings_.lower + room, settings_.upper - room));
  return image;
}

template <class T>
Result<FitFacts<T>> FitExaminer<T>::examine(const View<const T>& data, Summary& summary) {
  levels_.graph().refresh();
  Spread spread = levels_.graph().spread();
  Result<Response> response = measure_response(spread);
  if (!response) return response.status();
  if (spread.opaque && (smooths_ || settings_.loss == Loss::squares))
    measure_spread(spread, *response);
  if (!(response->gain > 0))
    return failure(Error::invalid_argument, "the model is 0 whatever the image");

  const Frame<T> frame = prepared(data, spread, *response);
  examiner_.set_widths(widths_in_data(spread));
  const auto whole = [&](typename Examiner<T>::Visit visit) {
    visit(frame, {}, {{}, frame.values.shape()});
    return Status();
  };
  Result<ImageFacts<T>> facts = examiner_.examine(whole, summary);
  if (!facts) return facts.status();
  // KL(y, b) would hold y at 0 wherever no photon happened to come.
  if (settings_.loss == Loss::smart) facts->offset += static_cast<T>(facts->gain);
  summary.offset = std::max<double>(facts->offset, 0);

  const double share = response->gain * static_cast<double>(data.size()) /
                       static_cast<double>(levels_[0].space.size);
  const ImageFacts<T> image = in_image_units(*facts, *response, share);
  const double variance = settings_.loss == Loss::squares ? image.level * image.response : 1;
  return FitFacts<T>{*facts, image, spread, 1 / (share * variance), frame.mask};
}

MLBPGD_INSTANTIATE_CLASS(FitExaminer)

}  // namespace mlbpgd::detail
