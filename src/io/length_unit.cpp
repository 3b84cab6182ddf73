#include "io/length_unit.hpp"

#include <algorithm>
#include <array>

#include "io/text.hpp"

namespace mlbpgd::io {
namespace {

struct Spelled {
  LengthUnit unit;
  /// In lower case and singular. ImageJ escapes what is not ASCII, or writes it as Latin-1.
  std::array<std::string_view, 8> spellings;
};

constexpr std::array<Spelled, 7> units{{
    {{1e-3, "pm", "pm", "pm"}, {"pm", "picometer", "picometre"}},
    {{0.1, "angstrom", "\u00c5", "Angstrom"},
     {"angstrom", "\u00c5", "\u212b", "\\u00c5", "\\u212b", "\xc5"}},
    {{1, "nm", "nm", "nm"}, {"nm", "nanometer", "nanometre"}},
    {{1e3, "micron", "\u00b5m", "um"},
     {"um", "micron", "micrometer", "micrometre", "\u00b5m", "\u03bcm", "\\u00b5m", "\xb5m"}},
    {{1e6, "mm", "mm", "mm"}, {"mm", "millimeter", "millimetre"}},
    {{1e7, "cm", "cm", "cm"}, {"cm", "centimeter", "centimetre"}},
    {{1e9, "m", "m", "m"}, {"m", "meter", "metre"}},
}};

}  // namespace

const LengthUnit* length_unit(std::string_view spelling) {
  std::string word = lowercase(trim(spelling));
  if (word.size() > 3 && word.back() == 's') word.pop_back();
  for (const auto& [unit, spellings] : units) {
    if (!word.empty() && std::count(spellings.begin(), spellings.end(), word) > 0) return &unit;
  }
  return nullptr;
}

double convert_length(double length, std::string_view from, std::string_view to) {
  const LengthUnit* source = length_unit(from);
  const LengthUnit* target = length_unit(to);
  if (source == nullptr || target == nullptr) return from == to ? length : 0;
  return source == target ? length : length * source->nanometres / target->nanometres;
}

}  // namespace mlbpgd::io
