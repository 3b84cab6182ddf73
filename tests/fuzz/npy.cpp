#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstring>

#include "io/image_file.hpp"
#include "io/limits.hpp"
#include "io/scan.hpp"
#include "require.hpp"

using namespace mlbpgd::io;

// The input is what follows the signature, so that no other format's library sees it.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const int file = memfd_create("npy", 0);
  static const std::string path = "/proc/self/fd/" + std::to_string(file);
  const std::string bytes = "\x93NUMPY" + std::string(data, data + size);
  require(ftruncate(file, 0) == 0 && pwrite(file, bytes.data(), bytes.size(), 0) > 0);
  Image<double> image;
  try {
    image = read_image<double>(path);
  } catch (const FileError&) {
    return 0;
  }
  require(image.values.size() == checked_size(image.shape) && image.values.size() <= size);
  if (image.shape.size() != 3) return 0;

  std::vector<double> plane(image.shape[1] * image.shape[2]);
  SliceReader(path).read(0, image.shape[0] - 1, plane.data());
  const double* last = &image.values[image.values.size() - plane.size()];
  require(std::memcmp(plane.data(), last, plane.size() * sizeof(double)) == 0);
  return 0;
}
