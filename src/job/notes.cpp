#include "job/notes.hpp"

#include <algorithm>
#include <cstdarg>
#include <cstdio>

namespace mlbpgd::job {

void Notes::count(std::size_t found, const char* thing, const std::string& fate) {
  if (found > 0)
    warnings.push_back(format("%zu %s%s ", found, thing, found == 1 ? " is" : "s are") + fate);
}

std::string format(const char* pattern, ...) {
  std::va_list arguments;
  va_start(arguments, pattern);
  std::string text(static_cast<std::size_t>(std::vsnprintf(nullptr, 0, pattern, arguments)), ' ');
  va_end(arguments);
  va_start(arguments, pattern);
  std::vsnprintf(text.data(), text.size() + 1, pattern, arguments);
  va_end(arguments);
  return text;
}

double median(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

}  // namespace mlbpgd::job
