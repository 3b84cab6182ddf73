// --preview: one picture of a plane's input, result and residual.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "cli/session.hpp"
#include "mlbpgd/summary.hpp"
#include "mlbpgd/view.hpp"

namespace mlbpgd::cli {

/// A panel is at most so many pixels wide and high.
inline constexpr std::size_t widest_panel = 1024;

struct Panel {
  /// Of a plane, or of a volume that has one.
  template <class T>
  static Panel of(const View<const T>& view) {
    const Shape& shape = view.shape();
    const std::size_t columns = shape.rank() == max_rank ? shape[2] : shape[1];
    Panel panel{shape.size() / columns, columns, {}};
    panel.values.reserve(shape.size());
    for (std::size_t i = 0; i < shape[0]; ++i) {
      for (std::size_t j = 0; j < shape[1]; ++j) {
        for (std::size_t k = 0; k < shape[2]; ++k)
          panel.values.push_back(static_cast<float>(view(i, j, k)));
      }
    }
    return panel;
  }

  std::size_t rows;
  std::size_t columns;
  std::vector<float> values;
};

struct Preview {
  void add_place(const std::string& text) { place += (place.empty() ? "" : ", ") + text; }

  Panel input;
  Panel result;
  /// What the result predicts for the input; NaN where that was masked.
  Panel fitted;
  bool is_scan = false;
  /// If it has a gain, the residual is shown in standard deviations.
  Noise noise{};
  /// Such as "plane 20 of 40, frame 3 of 5".
  std::string place{};
  /// A scan whose smooth misfit was put down to matter outside the image.
  bool has_surroundings = false;
};

/// Does nothing without --preview.
void write_preview(const std::optional<Preview>& preview, Session& session);

}  // namespace mlbpgd::cli
