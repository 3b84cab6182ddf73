// bench-call FRAME SIDE PSF SIDE: the seconds to plan and solve a square of raw floats on one
// thread, into new memory. Each line of the standard input asks for one measurement.
#include <chrono>
#include <fstream>
#include <iostream>
#include <memory>
#include <string>
#include <vector>

#include "mlbpgd/deconvolution.hpp"

namespace {

struct Square {
  Square(const char* path, const char* side)
      : shape{std::stoul(side), std::stoul(side)}, values(shape.size()) {
    std::ifstream(path, std::ios::binary)
        .read(reinterpret_cast<char*>(values.data()),
              static_cast<std::streamsize>(values.size() * sizeof(float)));
  }
  mlbpgd::View<const float> view() const { return {values.data(), shape}; }

  mlbpgd::Shape shape;
  std::vector<float> values;
};

bool deconvolve(const Square& frame, const Square& psf) {
  mlbpgd::Options options;
  options.threads = 1;
  const std::unique_ptr<float[]> result(new float[frame.values.size()]);
  auto solver = mlbpgd::plan(mlbpgd::Deconvolution<float>(frame.shape, psf.view()), options);
  return solver && solver->solve(frame.view(), {result.get(), frame.shape});
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 5) return 2;
  const Square frame(argv[1], argv[2]);
  const Square psf(argv[3], argv[4]);
  for (std::string line; std::getline(std::cin, line);) {
    const auto began = std::chrono::steady_clock::now();
    if (!deconvolve(frame, psf)) return 1;
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - began;
    std::cout << seconds.count() << std::endl;
  }
  return 0;
}
