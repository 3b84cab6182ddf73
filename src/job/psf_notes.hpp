// What is said of a PSF that was computed or measured.
#pragma once

#include <array>
#include <cstddef>
#include <string>

#include "job/notes.hpp"
#include "mlbpgd/psf.hpp"

namespace mlbpgd::job {

/// Such as "300 x 130 x 130", with a question mark for 0.
std::string listed(const std::array<double, max_rank>& values, std::size_t rank,
                   const char* pattern);

// The notes of compute_psf(), measure_psf() and measure_gaussian().
Notes computed_psf_notes(const Optics& optics, const PsfSummary& summary);
Notes measured_psf_notes(const PsfSummary& summary, std::size_t rank, std::size_t cells);
Notes gaussian_psf_notes(const PsfSummary& summary, std::size_t rank);

}  // namespace mlbpgd::job
