// What a job tells its user. The program prints it and Python raises it, in the same words, so a
// warning names an option as neither of them spells it.
#pragma once

#include <cstddef>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace mlbpgd::job {

struct Notes {
  /// By their keys in the report.
  std::map<std::string, double> numbers;
  std::map<std::string, std::vector<double>> lists;
  std::vector<std::string> warnings;

  /// Warns that "3 pixels are `fate`", unless the count is 0.
  void count(std::size_t found, const char* thing, const std::string& fate);
};

/// Data that cannot be used: the program's exit code 1, and Python's ValueError.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

[[gnu::format(printf, 1, 2)]] std::string format(const char* pattern, ...);

/// Of at least one value; the higher of two in the middle.
double median(std::vector<double> values);

}  // namespace mlbpgd::job
