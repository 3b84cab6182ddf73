// The paper's deconvolution settings against figures from independent programs.
#include <fstream>
#include <map>
#include <sstream>

#include "io/image_file.hpp"
#include "support/sample_data.hpp"
#include "support/solving.hpp"

using namespace mlbpgd;
using namespace mlbpgd::testing;

namespace {

template <class T>
Array<T> read_camera(const std::string& name) {
  auto image = io::read_image<T>(sample_path("deconvolution/camera/" + name + ".tif"));
  Array<T> array(Shape::of(image.shape));
  array.values = std::move(image.values);
  return array;
}

template <class T>
Array<T> psf_of(const std::string& name) {
  return read_camera<T>("psf_" + name.substr(0, name.find('_')));
}

double work_to_reach(const std::string& name, double divergence, int levels) {
  const auto counts = read_camera<float>(name);
  const auto psf = psf_of<float>(name);
  Options options = fixed(0, 100);
  options.levels = levels;
  Array<float> image(counts.shape);
  const auto above = [&](const Progress<float>& now) {
    return now.iteration == 0 || now.objective > divergence;
  };
  return plan(Deconvolution<float>{counts.shape, psf.view()}, options)
      ->solve(counts.view(), image.view(), above)
      .work;
}

}  // namespace

BOOST_AUTO_TEST_SUITE(camera_samples, *needs_sample_data())

#ifndef MLBPGD_FLOAT_ONLY
BOOST_AUTO_TEST_CASE(preset_paper_matches_the_reference_program) {
  // Sixty cycles of each take minutes under a sanitizer; tests/bench/quality.py runs them all.
  constexpr int iterations = 5;
  std::ifstream table(sample_path("deconvolution/camera/paper_preset.csv"));
  std::map<std::tuple<std::string, int, double>, std::vector<double>> runs;
  std::string line;
  std::getline(table, line);
  while (std::getline(table, line)) {
    std::replace(line.begin(), line.end(), ',', ' ');
    std::string name;
    Options options = fixed(0, iterations, Options::paper());
    int iteration = 0;
    double expected = 0;
    std::istringstream(line) >> name >> options.levels >> options.step_scale >> iteration >>
        expected;
    if (iteration > iterations) continue;
    std::vector<double>& objectives = runs[{name, options.levels, options.step_scale}];
    if (objectives.empty()) {
      auto data = read_camera<double>(name);
      for (double& value : data.values) value /= 1000;
      objectives = restore(data, psf_of<double>(name), options).objectives;
    }
    BOOST_TEST(objectives.at(iteration - 1) == expected, boost::test_tools::tolerance(1e-6));
  }
  BOOST_TEST(runs.size() == 8U);
}
#endif

BOOST_AUTO_TEST_CASE(preset_fast_does_200_richardson_lucy_iterations_in_little_work) {
  BOOST_TEST(work_to_reach("sigma1.5_lambda1000", 100346, 0) <= 20);
  const double multilevel = work_to_reach("sigma5_lambda1000", 128203, 0);
  BOOST_TEST(multilevel <= 12);
  BOOST_TEST(multilevel <= work_to_reach("sigma5_lambda1000", 128203, 1) / 2);
}

BOOST_AUTO_TEST_SUITE_END()
