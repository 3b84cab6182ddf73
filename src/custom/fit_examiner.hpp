// Looks at a model and its measurements, and puts what it finds in the terms of a deconvolution.
//
// If a flat image of 1 gives measurements of a on average, and s = a·measurements/pixels, then the
// loss over s is that of a blur with sum 1, of an image with 1/a of the data's level and 1/s of its
// gain.
#pragma once

#include "custom/model_layout.hpp"
#include "model/examiner.hpp"
#include "model/model_levels.hpp"

namespace mlbpgd::detail {

template <class T>
struct FitFacts {
  /// In the data's units, and in the image's.
  ImageFacts<T> data;
  ImageFacts<T> image;
  Spread spread;
  /// Makes each pixel count as one measurement.
  double loss_weight = 1;
  /// Nonzero where the model masks a measurement; empty if it masks none.
  View<const std::uint8_t> gaps;
};

template <class T>
class FitExaminer {
 public:
  /// `background` is the constant that was taken off the model.
  FitExaminer(Team& team, ModelLevels<T>& levels, const Spread& spread, const Shape& data,
              double background, const FitSettings& settings, Arena& arena);

  /// Overwrites the levels' arrays. Fills in the summary's counts and noise.
  Result<FitFacts<T>> examine(const View<const T>& data, Summary& summary);

 private:
  struct Response {
    /// The means of A·1 and of the model's backgrounds.
    double gain;
    double background;
  };

  /// Of the model's output for a level's x, which is left in its state.
  Survey predict(std::size_t level, Terms terms);
  Result<Response> measure_response(const Spread& spread);
  /// For models whose structure does not tell it.
  void measure_spread(Spread& spread, Response& response);
  /// The data, under the model's masks, and without the fine pattern of its weights and
  /// backgrounds.
  Frame<T> prepared(const View<const T>& data, const Spread& spread);
  ImageFacts<T> in_image_units(const ImageFacts<T>& data, const Response& response,
                               double share) const;

  Team& team_;
  ModelLevels<T>& levels_;
  FitSettings settings_;
  double background_;
  bool smooths_;
  Examiner<T> examiner_;
  std::uint8_t* gaps_;
};

}  // namespace mlbpgd::detail
