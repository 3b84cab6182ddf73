#include "cli/preview.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>

#include "cli/console.hpp"
#include "cli/lettering.hpp"
#include "io/image_file.hpp"

namespace mlbpgd::cli {
namespace {

using Colour = std::array<float, 3>;
using Palette = std::function<Colour(float)>;

constexpr std::size_t narrowest_panel = 340;
constexpr std::size_t margin = 8;
constexpr std::size_t dot = 2;
constexpr std::size_t line_height = dot * letter_height + margin;
/// Noise alone seldom passes so many standard deviations.
constexpr float full_colour = 5;
constexpr Colour left_out{0.5F, 0.5F, 0.5F};

class Sheet {
 public:
  Sheet(std::size_t panel_height, std::size_t panel_width, std::size_t lines)
      : height_(panel_height),
        width_(panel_width),
        cell_(std::max(panel_width, narrowest_panel) + margin) {
    image_.shape = {2 * margin + height_ + lines * line_height, margin + 3 * cell_, 3};
    image_.metadata.axes = "YXS";
    image_.values.assign(image_.shape[0] * image_.shape[1] * 3, 1);
  }

  /// Line 0 is above the panel, and the others below.
  void write(std::size_t panel, std::size_t line, const std::string& text) {
    const std::size_t top = margin + line * line_height + (line > 0 ? height_ + margin : 0);
    const std::size_t left = margin + panel * cell_;
    const std::size_t width = std::min(text.size() * letter_width * dot, image_.shape[1] - left);
    for (std::size_t y = 0; y < dot * letter_height; ++y) {
      for (std::size_t x = 0; x < width; ++x) {
        if (is_inked(text[x / dot / letter_width], y / dot, x / dot % letter_width))
          paint(top + y, left + x, {});
      }
    }
  }

  /// Each pixel shows the mean of the values that it covers.
  void draw(std::size_t index, const Panel& panel, const Palette& palette) {
    const auto span = [](std::size_t at, std::size_t from, std::size_t to) {
      return std::array{at * from / to, std::max((at + 1) * from / to, at * from / to + 1)};
    };
    for (std::size_t y = 0; y < height_; ++y) {
      const auto rows = span(y, panel.rows, height_);
      for (std::size_t x = 0; x < width_; ++x) {
        const auto columns = span(x, panel.columns, width_);
        float sum = 0;
        for (std::size_t i = rows[0]; i < rows[1]; ++i) {
          for (std::size_t j = columns[0]; j < columns[1]; ++j)
            sum += panel.values[i * panel.columns + j];
        }
        const float mean =
            sum / static_cast<float>((rows[1] - rows[0]) * (columns[1] - columns[0]));
        paint(margin + line_height + y, margin + index * cell_ + x,
              std::isfinite(mean) ? palette(mean) : left_out);
      }
    }
  }

  const io::Image<float>& image() const { return image_; }

 private:
  void paint(std::size_t y, std::size_t x, const Colour& colour) {
    std::copy(colour.begin(), colour.end(), &image_.values[(y * image_.shape[1] + x) * 3]);
  }

  std::size_t height_;
  std::size_t width_;
  std::size_t cell_;
  io::Image<float> image_;
};

/// Of the finite values; 0 if there is none.
float quantile(std::vector<float> values, double share) {
  values.erase(std::remove_if(values.begin(), values.end(),
                              [](float value) { return !std::isfinite(value); }),
               values.end());
  if (values.empty()) return 0;
  const auto place =
      values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

struct Range {
  float low;
  float high;
};

Range range_of(const Panel& panel) {
  return {quantile(panel.values, 0.001), quantile(panel.values, 0.999)};
}

/// To the third digit of the span.
std::string text_of(const Range& range) {
  const double span = range.high - range.low;
  const double unit = span > 0 ? std::pow(10, std::floor(std::log10(span)) - 2) : 0;
  const auto rounded = [&](double value) {
    return unit > 0 ? std::round(value / unit) * unit + 0.0 : value;
  };
  return format("black %g, white %g", rounded(range.low), rounded(range.high));
}

void draw_grey(Sheet& sheet, std::size_t index, const Panel& panel, float gamma) {
  const Range range = range_of(panel);
  sheet.draw(index, panel, [&](float value) {
    const float share =
        range.high > range.low ? (value - range.low) / (range.high - range.low) : 0.5F;
    const float grey = std::pow(std::clamp(share, 0.0F, 1.0F), gamma);
    return Colour{grey, grey, grey};
  });
  sheet.write(index, 1, text_of(range));
}

/// From the steps between rows, which smooth misfit and a scan's stripes hardly change. Data
/// without noise gets a hundredth of its range.
float noise_in(const Panel& residual, const Range& data) {
  const std::size_t apart = residual.rows > 1 ? residual.columns : 1;
  std::vector<float> steps;
  for (std::size_t i = apart; i < residual.values.size(); ++i)
    steps.push_back(std::abs(residual.values[i] - residual.values[i - apart]));
  constexpr float median_step = 0.954F;
  return std::max(quantile(steps, 0.5) / median_step, (data.high - data.low) / 100 / full_colour);
}

/// Takes off each value the mean of those around it in its row, over a sixteenth of the row.
void take_off_smooth_part(Panel& panel) {
  const std::size_t reach = panel.columns / 32 + 1;
  for (std::size_t first = 0; first < panel.values.size(); first += panel.columns) {
    const std::vector<float> row(&panel.values[first], &panel.values[first] + panel.columns);
    for (std::size_t k = 0; k < row.size(); ++k) {
      float sum = 0;
      float count = 0;
      for (std::size_t i = k - std::min(k, reach); i < std::min(k + reach + 1, row.size()); ++i) {
        sum += std::isfinite(row[i]) ? row[i] : 0;
        count += std::isfinite(row[i]) ? 1 : 0;
      }
      panel.values[first + k] -= sum / count;
    }
  }
}

void draw_residual(Sheet& sheet, const Preview& preview) {
  const Noise& noise = preview.noise;
  Panel residual = preview.input;
  for (std::size_t i = 0; i < residual.values.size(); ++i) {
    const double fitted = preview.fitted.values[i];
    const double variance =
        noise.gain > 0 ? noise.gain * std::max(fitted - noise.offset, noise.gain) : 1;
    residual.values[i] = static_cast<float>((residual.values[i] - fitted) / std::sqrt(variance));
  }
  if (preview.has_surroundings) take_off_smooth_part(residual);
  const float limit =
      full_colour * (noise.gain > 0 ? 1 : noise_in(residual, range_of(preview.input)));
  sheet.draw(2, residual, [&](float value) {
    const float share = limit > 0 ? std::min(std::abs(value) / limit, 1.0F) : 0;
    const Colour full = value > 0 ? Colour{0.75F, 0.05F, 0.1F} : Colour{0.05F, 0.25F, 0.75F};
    return Colour{1 + share * (full[0] - 1), 1 + share * (full[1] - 1), 1 + share * (full[2] - 1)};
  });
  sheet.write(2, 0, "residual: input - fit");
  sheet.write(2, 1,
              noise.gain > 0 ? format("blue -%g, red +%g sigma", limit, limit)
                             : format("blue -%.2g, red +%.2g", limit, limit));
}

Sheet sheet_for(const Preview& preview) {
  const Panel& result = preview.result;
  const std::size_t longest = std::max(result.rows, result.columns);
  const std::size_t zoom = (narrowest_panel + longest - 1) / longest;
  const std::size_t bin = (longest + widest_panel - 1) / widest_panel;
  const auto side = [&](std::size_t pixels) { return std::max(pixels * zoom / bin, 4 * margin); };
  return {side(result.rows), side(result.columns), preview.place.empty() ? 2U : 3U};
}

}  // namespace

void write_preview(const std::optional<Preview>& preview, Session& session) {
  const std::string& path = session.flags().preview;
  if (path.empty()) return;
  if (!preview) return session.warn("nothing was solved for " + path + " to show");
  Sheet sheet = sheet_for(*preview);
  // Faint parts show better on a curve; attenuation is read on a straight line.
  const float gamma = preview->is_scan ? 1 : 0.7F;
  sheet.write(0, 0, preview->is_scan ? "input: sinogram" : "input");
  draw_grey(sheet, 0, preview->input, gamma);
  sheet.write(1, 0, "result");
  draw_grey(sheet, 1, preview->result, gamma);
  draw_residual(sheet, *preview);
  if (!preview->place.empty()) sheet.write(0, 2, preview->place);
  io::write_image(path, sheet.image());
}

}  // namespace mlbpgd::cli
