// Looks over all of a blurred image before any of it is solved: its range, its noise and its
// faults.
#pragma once

#include <optional>

#include "model/frame.hpp"
#include "model/noise.hpp"

namespace mlbpgd::detail {

template <class T>
class Examiner {
 public:
  struct Setup {
    /// A volume, and the blur's widths in it.
    Shape shape;
    PerAxis widths;
    double background;
    /// Whether the model can hold a camera's offset in the image.
    bool keeps_constants;
    bool repairs;
    bool smooths;
    /// As NoiseMeter's.
    bool sharp = false;
  };
  /// Takes a frame that holds `core`, a region of the image, at `inset`.
  using Visit = FunctionRef<void(const Frame<T>& frame, const Index& inset, const Region& core)>;
  /// Visits pieces whose cores cover the image once, or says why it cannot.
  using ForPieces = FunctionRef<Status(Visit)>;

  Examiner(Team& team, const Setup& setup);
  void carve_scratch(Arena& arena);
  void set_widths(const PerAxis& widths);

  /// Refuses an image that cannot be solved. Fills in the summary's counts, offset and noise.
  Result<ImageFacts<T>> examine(ForPieces for_pieces, Summary& summary);

 private:
  // Each of these adds to the facts.
  Status measure_noise(ForPieces for_pieces, double mean, ImageFacts<T>& facts, Noise& noise);
  Status measure_against_noise(ForPieces for_pieces, double brightest, bool noisy,
                               ImageFacts<T>& facts) const;

  Team& team_;
  Setup setup_;
  std::optional<NoiseMeter> meter_;
};

}  // namespace mlbpgd::detail
