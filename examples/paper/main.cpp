// Runs the three experiments of Elshiaty and Petra's paper, single-level against multilevel.
#include <cstdio>
#include <exception>
#include <filesystem>
#include <map>
#include <string>

#include "experiments.hpp"

namespace {

int usage() {
  std::fputs(
      "usage: reproduce-paper FOLDER [--small] [--deconvolution IMAGE] [--tomography IMAGE]\n"
      "                       [--design IMAGE]\n"
      "Writes plots and pictures to FOLDER. An experiment without an IMAGE makes its own.\n"
      "--small runs in a second, on images far smaller than the paper's.\n",
      stderr);
  return 2;
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2 || argv[1][0] == '-') return usage();
  std::map<std::string, std::string> files{
      {"--deconvolution", ""}, {"--tomography", ""}, {"--design", ""}};
  bool small = false;
  for (int i = 2; i < argc; ++i) {
    const std::string flag = argv[i];
    if (flag == "--small") {
      small = true;
    } else if (files.count(flag) == 1 && i + 1 < argc) {
      files[flag] = argv[++i];
    } else {
      return usage();
    }
  }
  const auto image = [&](const std::string& flag, auto make, std::size_t size) {
    return files[flag].empty() ? make(size) : paper::load(files[flag], size);
  };
  const paper::Picture moon = image("--deconvolution", paper::craters, small ? 47 : 511);
  const paper::Picture walnut = image("--tomography", paper::nut, small ? 47 : 1023);
  const paper::Picture figure = image("--design", paper::sprite, small ? 9 : 31);

  const std::filesystem::path folder = argv[1];
  std::filesystem::create_directories(folder);
  paper::deconvolution(moon, folder / "deconvolution");
  paper::tomography(walnut, small ? 20 : 200, folder / "tomography");
  paper::design(figure, small ? 36 : 120, small ? 5 : 15, folder / "design");
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "reproduce-paper: %s\n", error.what());
  return 1;
}
