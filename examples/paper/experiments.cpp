#include "experiments.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <numeric>
#include <random>
#include <stdexcept>

#include "cli/console.hpp"
#include "cli/plot.hpp"
#include "io/output_file.hpp"
#include "mlbpgd/design.hpp"
#include "mlbpgd/mlbpgd.hpp"

namespace paper {
namespace {

using namespace mlbpgd;
using cli::format;

template <class Outcome>
Outcome checked(Outcome outcome) {
  if (!outcome) throw std::runtime_error(outcome.message());
  return outcome;
}

struct Variant {
  std::string name;
  Options options;
};

/// Both presets on one level and on several, all on the paper's objective and one thread.
std::vector<Variant> variants(const Options& paper, int fast_levels, int fast_iterations) {
  Options fast;
  fast.levels = fast_levels;
  fast.iterations = fast_iterations;
  std::vector<Variant> all{{"paper, one level", paper},
                           {"paper, multilevel", paper},
                           {"fast, one level", fast},
                           {"fast, multilevel", fast}};
  all[0].options.levels = all[2].options.levels = 1;
  for (Variant& variant : all) {
    variant.options.smoothing = 0.0;
    variant.options.tolerance = 0.0;
    variant.options.threads = 1;
  }
  return all;
}

/// Runs the variants, prints a row for each, and plots them. solve(options, callback) gives the
/// summary, and remark(summary) the row's end.
template <class T, class Solve, class Remark>
void compare(const std::string& title, const std::vector<Variant>& all, const std::string& plot,
             Solve solve, Remark remark) {
  std::printf("\n%s\n%-18s %10s %11s %14s %7s %8s\n", title.c_str(), "", "iterations",
              "corrections", "objective", "work", "seconds");
  std::vector<cli::Curve> curves;
  double goal = 0;
  for (const Variant& variant : all) {
    cli::Curve curve{variant.name, {}};
    const bool single = variant.options.levels == 1;
    double seconds = 0;
    Progress<T> passed;
    const auto record = [&](const Progress<T>& progress) {
      if (progress.iteration == 0) return true;
      curve.iterations.push_back(
          {progress.objective, progress.seconds - seconds, progress.corrected});
      seconds = progress.seconds;
      if (!single && passed.iteration == 0 && progress.objective <= goal) passed = progress;
      return true;
    };
    const Summary summary = checked(solve(variant.options, ProgressCallback<T>(record)));
    std::printf("%-18s %10d %11d %14.8g %7.1f %8.3f  %s\n", variant.name.c_str(),
                summary.iterations, summary.corrections, summary.objective, summary.work,
                summary.seconds, remark(summary).c_str());
    if (passed.iteration > 0) {
      std::printf("%-18s %10d %11s %14.8g %7.1f %8.3f\n", "  passes one level", passed.iteration,
                  "", passed.objective, passed.work, passed.seconds);
    }
    goal = summary.objective;
    curves.push_back(curve);
  }
  io::write_text(plot, cli::plot_svg(title, curves));
}

/// The same for an imaging problem; appends each result to `pictures`.
template <class Problem>
void compare_images(const std::string& title, const std::vector<Variant>& all,
                    const std::string& plot, const Problem& problem, View<const float> data,
                    const Picture& truth, std::vector<Picture>& pictures) {
  const auto solve = [&](const Options& options, ProgressCallback<float> record) {
    return checked(plan(problem, options))
        ->solve(data, pictures.emplace_back(truth.size).view(), record);
  };
  compare<float>(title, all, plot, solve,
                 [&](const Summary&) { return format("%.2f dB", psnr(pictures.back(), truth)); });
}

std::vector<float> gaussian_taps(std::size_t width, float sigma) {
  std::vector<float> taps(width);
  for (std::size_t k = 0; k < width; ++k) {
    const float distance = (static_cast<float>(k) - static_cast<float>(width - 1) / 2) / sigma;
    taps[k] = std::exp(-distance * distance / 2);
  }
  const float total = std::accumulate(taps.begin(), taps.end(), 0.0F);
  for (float& tap : taps) tap /= total;
  return taps;
}

/// The authors' program divides by the largest column sum of b, where the text has all of Σb.
double authors_step_scale(const Picture& data) {
  std::vector<double> columns(data.size);
  for (std::size_t i = 0; i < data.values.size(); ++i) columns[i % data.size] += data.values[i];
  return std::accumulate(columns.begin(), columns.end(), 0.0) /
         *std::max_element(columns.begin(), columns.end());
}

std::vector<double> even_angles(std::size_t views) {
  std::vector<double> angles(views);
  for (std::size_t k = 0; k < views; ++k) {
    angles[k] = std::acos(-1.0) * static_cast<double>(k) / static_cast<double>(views);
  }
  return angles;
}

/// An image's noise-free scan, with as many detectors as the image is wide.
struct Scanned {
  Scanned(const Picture& truth, const std::vector<double>& angles)
      : problem(truth.shape(), Scan({angles.data(), {angles.size()}}, truth.size)),
        values(angles.size() * truth.size),
        sinogram(values.data(), {angles.size(), truth.size}) {
    problem.upper = 1;
    checked(checked(plan(Projection<float>(problem.shape, problem.scan)))
                ->forward(truth.view(), sinogram));
  }

  Tomography<float> problem;
  std::vector<float> values;
  View<float> sinogram;
};

Picture least_squares(const Picture& truth, const std::vector<double>& angles) {
  Scanned scanned(truth, angles);
  scanned.problem.loss = Loss::squares;
  Options options;
  options.smoothing = 0.0;
  options.iterations = 300;
  options.tolerance = 0.0;
  Picture image(truth.size);
  checked(checked(plan(scanned.problem, options))->solve(scanned.sinogram, image.view()));
  return image;
}

}  // namespace

void deconvolution(const Picture& truth, const std::string& prefix) {
  std::mt19937 random(1);
  std::vector<Picture> pictures;
  for (const float sigma : {1.5F, 5.0F}) {
    const std::vector<float> taps = gaussian_taps(sigma < 2 ? 15 : 27, sigma);
    Picture psf(taps.size());
    for (std::size_t i = 0; i < psf.values.size(); ++i)
      psf.values[i] = taps[i / psf.size] * taps[i % psf.size];
    const Deconvolution<float> problem(truth.shape(), psf.view());
    for (const double photons : {1000, 15}) {
      Picture data = blurred(truth, taps);
      for (float& value : data.values) {
        if (value > 0)
          value =
              static_cast<float>(std::poisson_distribution<int>(photons * value)(random) / photons);
      }
      pictures.insert(pictures.end(), {truth, data});
      Options paper = Options::paper();
      paper.step_scale = authors_step_scale(data);
      compare_images(format("Deconvolution, sigma %g, lambda %g", sigma, photons),
                     variants(paper, 0, 10),
                     prefix + format("-sigma%g-lambda%g.svg", sigma, photons), problem, data.view(),
                     truth, pictures);
      checked(checked(plan(problem))->solve(data.view(), pictures.emplace_back(truth.size).view()));
      std::printf("the data have %.2f dB; the default options, which smooth, give %.2f dB\n",
                  psnr(data, truth), psnr(pictures.back(), truth));
    }
  }
  write_grid(prefix + ".png", pictures, pictures.size() / 4);
}

void tomography(const Picture& truth, std::size_t views, const std::string& prefix) {
  const std::vector<double> angles = even_angles(views);
  const Scanned scanned(truth, angles);
  std::vector<Variant> all = variants(Options::paper(), 0, 4);
  all[1].options.iterations = 30;
  std::vector<Picture> pictures{truth};
  compare_images(format("Tomography, %zu views", views), all, prefix + ".svg", scanned.problem,
                 scanned.sinogram, truth, pictures);
  write_grid(prefix + ".png", pictures, pictures.size());
}

void design(const Picture& truth, std::size_t views, std::size_t chosen,
            const std::string& prefix) {
  const std::vector<double> angles = even_angles(views);
  const Design problem(truth.shape(), Scan({angles.data(), {views}}, truth.size));
  std::vector<double> values(views * truth.size);
  const View<double> weights(values.data(), {views, truth.size});
  std::vector<std::vector<double>> choices{even_angles(chosen)};
  const auto solve = [&](const Options& options, ProgressCallback<double> record) {
    const Summary summary = checked(plan(problem, options))->solve(weights, record);
    std::vector<std::size_t> heaviest(chosen);
    checked(heaviest_views(weights, {heaviest.data(), {chosen}}));
    choices.emplace_back();
    for (const std::size_t view : heaviest) choices.back().push_back(angles[view]);
    return summary;
  };
  std::vector<Picture> pictures{truth, least_squares(truth, choices[0])};
  const auto remark = [&](const Summary& summary) {
    pictures.push_back(least_squares(truth, choices.back()));
    return format("gap %.4f, error %.3f", summary.gap.value_or(NAN),
                  relative_error(pictures.back(), truth));
  };
  Options paper = Options::paper();
  paper.iterations = 20;
  compare<double>(format("Design, %zu views", views), variants(paper, 2, 20), prefix + ".svg",
                  solve, remark);
  std::printf(
      "each error is of least squares on the %zu heaviest angles; %zu even ones give %.3f\n",
      chosen, chosen, relative_error(pictures[1], truth));
  std::printf("the last row's angles, in degrees:");
  for (const double angle : choices.back()) std::printf(" %g", angle * 180 / std::acos(-1.0));
  std::printf("\n");
  write_grid(prefix + ".png", pictures, pictures.size());
}

}  // namespace paper
