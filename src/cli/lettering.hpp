// Capitals of five by seven dots, for the labels of pictures.
#pragma once

#include <cstddef>

namespace mlbpgd::cli {

/// With the gap to the next letter.
inline constexpr std::size_t letter_width = 6;
inline constexpr std::size_t letter_height = 7;

/// Knows letters, digits and a few signs; all else is blank.
bool is_inked(char letter, std::size_t row, std::size_t column);

}  // namespace mlbpgd::cli
