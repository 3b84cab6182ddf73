// A folder for one test's files, and checks that the file layer's tests share.
#pragma once

#include <boost/test/unit_test.hpp>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iterator>
#include <numeric>
#include <string>
#include <vector>

#include "io/image_file.hpp"
#include "io/inputs.hpp"
#include "io/scan.hpp"
#include "io/text.hpp"

namespace mlbpgd::io {

using Values = std::vector<double>;

/// The working directory while a test runs.
class Folder {
 public:
  Folder() {
    BOOST_REQUIRE(mkdtemp(path_.data()) != nullptr);
    std::filesystem::current_path(path_);
  }
  ~Folder() {
    std::error_code ignored;
    std::filesystem::current_path(previous_, ignored);
    std::filesystem::remove_all(path_, ignored);
  }

 private:
  std::filesystem::path previous_ = std::filesystem::current_path();
  std::string path_ = std::filesystem::temp_directory_path() / "mlbpgd-test-XXXXXX";
};

inline std::string save(const std::string& name, const std::string& bytes) {
  std::ofstream(name, std::ios::binary) << bytes;
  return name;
}

inline std::string load(const std::string& name) {
  std::ifstream file(name, std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

inline Inputs reading(const std::string& path) {
  Inputs inputs;
  inputs.add({main_role, path, ScanParts{}});
  return inputs;
}

/// 0, 1, 2 ...
inline Values ramp(std::size_t count) {
  Values values(count);
  std::iota(values.begin(), values.end(), 0.0);
  return values;
}

/// The message must name both the file and the cause.
inline void check_refused(const std::string& name, const std::string& cause,
                          const std::function<void()>& action) {
  std::string message = "nothing was refused";
  try {
    action();
  } catch (const FileError& error) {
    message = error.what();
  }
  BOOST_CHECK_MESSAGE(starts_with(message, name) && contains(message, cause),
                      "expected '" + cause + "', got: " + message);
}

inline void check_unreadable(const std::string& name, const std::string& cause) {
  check_refused(name, cause, [&] { read_image<float>(name); });
}

inline Image<double> check_image(const std::string& name, const Extents& shape,
                                 const std::string& axes, const Values& values) {
  Image<double> image = read_image<double>(name);
  BOOST_CHECK_EQUAL(format_shape(image.shape) + image.metadata.axes, format_shape(shape) + axes);
  BOOST_CHECK_MESSAGE(image.values == values, name + " has other values");
  BOOST_CHECK(read_image<float>(name).values == std::vector<float>(values.begin(), values.end()));
  return image;
}

/// Along both axes, last slice first, against the whole array.
inline void check_slices(SliceReader reader, const Values& whole) {
  const Extents shape = reader.shape();
  for (const std::size_t axis : {0, 1}) {
    Values slice(shape[1 - axis] * shape[2]);
    Values gathered(whole.size());
    for (std::size_t index = shape[axis]; index-- > 0;) {
      reader.read(axis, index, slice.data());
      for (std::size_t line = 0; line < shape[1 - axis]; ++line) {
        const std::size_t row = axis == 0 ? index * shape[1] + line : line * shape[1] + index;
        std::copy_n(&slice[line * shape[2]], shape[2], &gathered[row * shape[2]]);
      }
    }
    BOOST_CHECK_MESSAGE(gathered == whole, concat("slices on axis ", axis, " differ"));
  }
}

}  // namespace mlbpgd::io
