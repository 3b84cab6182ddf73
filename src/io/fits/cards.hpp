// What the cards of a FITS header mean.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "io/image.hpp"

namespace mlbpgd::io::fits {

using Cards = std::vector<std::string>;

std::string keyword_of(std::string_view card);

/// Without its quotes and comment; empty if there is no such card.
std::string value_of(const Cards& cards, std::string_view keyword);
/// 0 unless the card holds a finite number.
double number_of(const Cards& cards, std::string_view keyword);

/// Without those that are true of the input's bytes alone: the structure, the scaling of integers,
/// and the table that a compressed image is kept in.
Cards lasting_cards(const Cards& cards);

/// What an extension with INHERIT = T takes from the primary header.
Cards inherited_cards(const Cards& primary, const Cards& own);

/// The EXTNAMEs of the distortion and coordinate tables that the cards name.
std::vector<std::string> named_tables(const Cards& cards);

/// A letter for each axis: T for time, and C for wavelength, frequency, velocity or Stokes.
std::string axes_of(const Cards& cards, std::size_t rank);

/// If the coordinates are lengths, and not places on the sky.
PixelSize pixel_size_of(const Cards& cards, const std::string& axes);

}  // namespace mlbpgd::io::fits
