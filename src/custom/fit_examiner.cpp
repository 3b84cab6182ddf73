#include "custom/fit_examiner.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/precision.hpp"
#include "core/random.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// Means are taken there, for a sixteenth of the work.
constexpr std::size_t level_for_means = 2;
constexpr double least_blur = 0.9;
/// Marks in the mask: left out of the fit; and only of the measure of the noise.
constexpr std::uint8_t masked = 1;
constexpr std::uint8_t unlit = 2;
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
  return std::max(widths[1], widths[2]) < least_blur;
}

/// visit(i, trend) along a row, where the trend joins the means of short cells. NaN is left out.
template <class T, class Visit>
void along_trend(const T* row, std::size_t size, Visit visit) {
  constexpr std::size_t cell = 16;
  const auto mean_from = [&](std::size_t first, T otherwise) {
    T sum = 0;
    T count = 0;
    for (std::size_t i = first; i < std::min(first + cell, size); ++i) {
      sum += std::isnan(row[i]) ? 0 : row[i];
      count += std::isnan(row[i]) ? 0 : 1;
    }
    return count > 0 ? sum / count : otherwise;
  };
  T left = mean_from(0, 0);
  for (std::size_t first = 0; first < size; first += cell) {
    const T right = mean_from(first + cell / 2, left);
    for (std::size_t i = first; i < std::min(first + cell, size); ++i) {
      visit(i, left + (right - left) * static_cast<T>(i - first) / cell);
    }
    left = right;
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
      gaps_(spread.has_gaps || (spread.has_pattern && smooths_)
                ? arena.take<std::uint8_t>(data.size())
                : nullptr) {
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
Frame<T> FitExaminer<T>::prepared(const View<const T>& data, const Spread& spread) {
  const View<const T> given = as_volume(data);
  if (gaps_ == nullptr) return {given, {}, {}};
  Level<T>& level = levels_[0];
  const auto predict_flat = [&](T value, Terms terms, T* out) {
    fill_array(team_, level.x, level.space.size, value);
    levels_.graph().forward(0, terms, level.x, out);
    levels_.work += 0.5;
  };
  const bool flattens = spread.has_pattern && smooths_;
  predict_flat(0, Terms::marked, level.state);
  if (flattens) predict_flat(1, Terms::linear, level.spare);
  const Shape& shape = given.shape();
  team_.run(shape[0] * shape[1], [&](std::size_t line, std::size_t /*worker*/) {
    const std::size_t first = line * shape[2];
    const T* backgrounds = level.state + first;
    T* gains = level.spare + first;
    T* out = level.gradient + first;
    for (std::size_t i = 0; i < shape[2]; ++i)
      gaps_[first + i] = std::isnan(backgrounds[i]) ? masked : 0;
    if (!flattens) return;
    const auto constant = static_cast<T>(background_);
    for (std::size_t i = 0; i < shape[2]; ++i) {
      if (gains[i] == 0 && !spread.opaque) gaps_[first + i] |= unlit;
      if (gaps_[first + i] != 0) gains[i] = std::numeric_limits<T>::quiet_NaN();
      out[i] = given(line / shape[1], line % shape[1], i) - constant - backgrounds[i];
    }
    along_trend(gains, shape[2], [&](std::size_t i, T gain) {
      out[i] *= gains[i] > 0 && gain > 0 ? gain / gains[i] : 1;
    });
    along_trend(backgrounds, shape[2],
                [&](std::size_t i, T background) { out[i] += constant + background; });
  });
  return {flattens ? View<const T>(level.gradient, shape) : given, {gaps_, shape}, {}};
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
  image.contrast = data.contrast / response.gain;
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

  const Frame<T> frame = prepared(data, spread);
  examiner_.set_widths(widths_in_data(spread));
  const auto whole = [&](typename Examiner<T>::Visit visit) {
    visit(frame, {}, {{}, frame.values.shape()});
    return Status();
  };
  Result<ImageFacts<T>> facts = examiner_.examine(whole, summary);
  if (!facts) return facts.status();
  if (frame.values.data() != data.data()) {  // these must be of the data as it is
    for (std::size_t i = 0; i < data.size(); ++i) gaps_[i] &= masked;
    const Frame<T> given{as_volume(data), frame.mask, {}};
    const Survey found = survey(team_, given.unmasked());
    facts->in_range = found.non_finite + found.negative == 0;
    facts->complete = found.usable == static_cast<double>(data.size());
    summary.non_finite = static_cast<std::size_t>(found.non_finite);
    summary.negative = static_cast<std::size_t>(found.negative);
  }
  // KL(y, b) would hold y at 0 wherever no photon happened to come.
  if (settings_.loss == Loss::smart) facts->offset += static_cast<T>(facts->gain);
  summary.offset = std::max<double>(facts->offset, 0);

  const double share = response->gain * static_cast<double>(data.size()) /
                       static_cast<double>(levels_[0].space.size);
  const ImageFacts<T> image = in_image_units(*facts, *response, share);
  const double variance = settings_.loss == Loss::squares ? image.level * image.response : 1;
  return FitFacts<T>{*facts, image, spread, 1 / (share * variance),
                     spread.has_gaps ? frame.mask : View<const std::uint8_t>()};
}

MLBPGD_INSTANTIATE_CLASS(FitExaminer)

}  // namespace mlbpgd::detail
