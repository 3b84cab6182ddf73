// Everything that the program says goes to stderr, through here.
#pragma once

#include <string>

#include "job/notes.hpp"

namespace mlbpgd::cli {

using job::format;

/// `text` with '?' for control characters and for bytes that are not UTF-8, as in file names.
std::string printable(const std::string& text);

void print_note(const std::string& text);
void print_warning(const std::string& text);
void print_error(const std::string& text);

/// Redraws the progress bar, if stderr is a terminal and the last drawing is not too recent.
/// The next message erases it. Allocates nothing.
void show_progress(double fraction, const char* label);
void erase_progress();

}  // namespace mlbpgd::cli
