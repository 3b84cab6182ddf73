#include "cli/plot.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "cli/console.hpp"

namespace mlbpgd::cli {
namespace {

constexpr int width = 760;
constexpr int height = 460;
constexpr double left = 110;
constexpr double right = width - 30;
constexpr double top = 50;
constexpr double bottom = height - 55;
constexpr std::array<const char*, 4> colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7"};

std::string escape(const std::string& text) {
  std::string out;
  for (const char letter : printable(text)) {
    switch (letter) {
      case '&': out += "&amp;"; break;
      case '<': out += "&lt;"; break;
      case '>': out += "&gt;"; break;
      default: out += letter;
    }
  }
  return out;
}

/// Maps values to pixels, between round numbers.
class Axis {
 public:
  Axis(double least, double most, double first_pixel, double last_pixel)
      : logarithmic_(least > 0 && most > 100 * least),
        first_pixel_(first_pixel),
        last_pixel_(last_pixel) {
    const double low = transform(least);
    const double span = std::max(transform(most) - low, low == 0 ? 0 : 1e-9 * std::abs(low));
    const double rough_step = span > 0 ? span / 6 : 1;
    const double decade = std::pow(10.0, std::floor(std::log10(rough_step)));
    for (const double multiple : {10, 5, 2, 1}) {
      if (multiple * decade >= rough_step) step_ = multiple * decade;
    }
    if (logarithmic_) step_ = std::ceil(step_);
    low_ = std::floor(low / step_) * step_;
    intervals_ = std::max(1, static_cast<int>(std::ceil((low + span - low_) / step_)));
  }

  double pixel(double value) const {
    const double fraction = (transform(value) - low_) / (step_ * intervals_);
    return first_pixel_ + fraction * (last_pixel_ - first_pixel_);
  }

  std::vector<double> ticks() const {
    std::vector<double> values;
    for (int i = 0; i <= intervals_; ++i) {
      const double position = (std::round(low_ / step_) + i) * step_;
      values.push_back(logarithmic_ ? std::pow(10.0, position) : position);
    }
    return values;
  }

 private:
  double transform(double value) const { return logarithmic_ ? std::log10(value) : value; }

  bool logarithmic_;
  double first_pixel_;
  double last_pixel_;
  double low_ = 0;
  double step_ = 1;
  int intervals_ = 1;
};

std::string label(double x, double y, const char* anchor, const std::string& text) {
  return format("<text x='%.1f' y='%.1f' text-anchor='%s'>%s</text>\n", x, y, anchor,
                escape(text).c_str());
}

std::string line(double x1, double y1, double x2, double y2, const char* colour) {
  return format("<line x1='%.1f' y1='%.1f' x2='%.1f' y2='%.1f' stroke='%s'/>\n", x1, y1, x2, y2,
                colour);
}

std::string ring(double x, double y, const char* colour, const char* kind) {
  return format("<circle class='%s' cx='%.1f' cy='%.1f' r='3.5' fill='white' stroke='%s'/>\n", kind,
                x, y, colour);
}

std::string grid(const Axis& time, const Axis& objective) {
  std::string svg;
  for (const double tick : time.ticks()) {
    const double x = time.pixel(tick);
    svg += line(x, top, x, bottom, "#ddd") + label(x, bottom + 18, "middle", format("%g", tick));
  }
  for (const double tick : objective.ticks()) {
    const double y = objective.pixel(tick);
    svg += line(left, y, right, y, "#ddd") + label(left - 8, y + 4, "end", format("%.11g", tick));
  }
  return svg + label((left + right) / 2, height - 14, "middle", "seconds") +
         label(left - 8, top - 18, "end", "objective");
}

std::string draw(const Curve& curve, const Axis& time, const Axis& objective, const char* colour) {
  std::string points;
  std::string rings;
  double seconds = 0;
  for (const History::Entry& entry : curve.iterations) {
    seconds += entry.seconds;
    if (!std::isfinite(entry.objective)) continue;
    const double x = time.pixel(seconds);
    const double y = objective.pixel(entry.objective);
    const std::string point = format("%.1f,%.1f ", x, y);
    // The first point stands twice, so that a single iteration shows as a dot.
    points += points.empty() ? point + point : point;
    if (entry.corrected) rings += ring(x, y, colour, "correction");
  }
  return format(
             "<polyline points='%s' fill='none' stroke='%s' stroke-width='2' "
             "stroke-linecap='round'/>\n",
             points.c_str(), colour) +
         rings;
}

}  // namespace

std::string plot_svg(const std::string& title, const std::vector<Curve>& curves) {
  double longest = 0;
  double least = HUGE_VAL;
  double most = -HUGE_VAL;
  for (const Curve& curve : curves) {
    double seconds = 0;
    for (const History::Entry& entry : curve.iterations) {
      longest = std::max(longest, seconds += entry.seconds);
      if (!std::isfinite(entry.objective)) continue;
      least = std::min(least, entry.objective);
      most = std::max(most, entry.objective);
    }
  }
  if (!std::isfinite(most - least)) least = most = 0;
  const Axis time(0, longest, left, right);
  const Axis objective(least, most, bottom, top);

  std::string svg = format(
      "<svg xmlns='http://www.w3.org/2000/svg' width='%d' height='%d' viewBox='0 0 %d %d' "
      "font-family='sans-serif' font-size='13'>\n<rect width='100%%' height='100%%' "
      "fill='white'/>\n",
      width, height, width, height);
  svg += label((left + right) / 2, 24, "middle", title) + grid(time, objective);
  double legend_y = top + 18;
  for (std::size_t i = 0; i < curves.size(); ++i) {
    const char* colour = colours[i % colours.size()];
    svg += draw(curves[i], time, objective, colour);
    if (curves[i].name.empty()) continue;
    svg += line(right - 30, legend_y, right - 10, legend_y, colour) +
           label(right - 36, legend_y + 4, "end", curves[i].name);
    legend_y += 18;
  }
  return svg + ring(right - 20, legend_y, colours[0], "legend") +
         label(right - 36, legend_y + 4, "end", "coarse correction") + "</svg>\n";
}

}  // namespace mlbpgd::cli
