// Other people's data sets, which the repository does not hold. Tests that use them skip without.
#pragma once

#include <boost/test/unit_test.hpp>
#include <cstdlib>
#include <filesystem>
#include <string>

namespace mlbpgd::testing {

/// A path below the folder that MLBPGD_DATA names.
inline std::string sample_path(const std::string& relative) {
  const char* root = std::getenv("MLBPGD_DATA");
  return std::string(root == nullptr ? "" : root) + "/" + relative;
}

inline boost::test_tools::assertion_result has_sample_data(
    boost::unit_test::test_unit_id /*test*/) {
  boost::test_tools::assertion_result present(
      std::filesystem::is_directory(sample_path("deconvolution")));
  present.message() << "MLBPGD_DATA names no sample data";
  return present;
}

/// A decorator: BOOST_AUTO_TEST_CASE(name, *needs_sample_data()).
inline auto needs_sample_data() { return boost::unit_test::precondition(&has_sample_data); }

}  // namespace mlbpgd::testing
