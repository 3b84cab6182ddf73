// Looks over all of a blurred image before any of it is solved: its range, its noise and its
// faults.
#pragma once

#include <limits>
#include <optional>

#include "model/frame.hpp"
#include "model/noise.hpp"
#include "model/spectrum/psf_check.hpp"
#include "model/zero_runs.hpp"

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
    /// Against the spectrum. set_psf() must then come before an examination.
    bool checks_psf = false;
  };
  /// Takes a frame that holds `core`, a region of the image, at `inset`.
  using Visit = FunctionRef<void(const Frame<T>& frame, const Index& inset, const Region& core)>;
  /// Visits pieces whose cores cover the image once, or says why it cannot.
  using ForPieces = FunctionRef<Status(Visit)>;

  Examiner(Team& team, const Setup& setup);
  void carve_scratch(Arena& arena);
  void set_widths(const PerAxis& widths);
  /// The same from a PSF. It uses the scratch.
  void set_psf(const Psf<T>& psf);

  /// Refuses an image that cannot be solved. Fills in the summary's counts, offset and noise.
  Result<ImageFacts<T>> examine(ForPieces for_pieces, Summary& summary);

  // The same in steps, for pieces that lie in several processes: after begin(), add() every piece
  // and end_pass(), until done().
  void begin();
  void add(const Frame<T>& frame, const Index& inset, const Region& core);
  Status end_pass();
  bool done() const { return pass_ == Pass::none; }
  ImageFacts<T> conclude(Summary& summary) const;
  /// Revives a copy of this object's bytes; `arena` holds a copy of its scratch.
  void move_in(Team& team, Arena& arena);

 private:
  enum class Pass { survey, noise, sparse_noise, against_noise, none };
  /// What the passes have gathered so far.
  struct Notes {
    Survey data;
    Survey background;
    ZeroRuns zeros;
    double mean = 0;
    double magnitude = 0;
    SparseNoiseMeter sparse;
    Noise noise;
    /// The least by which neighbours differ, in the pieces with zeros or with a tie at the top.
    double step = std::numeric_limits<double>::infinity();
    /// The noise of the brightest pixels, if the detector may have clipped them.
    std::optional<double> top_deviation;
    double at_top = 0;
    double just_below = 0;
  };

  // Each of these adds to the facts, and chooses the next pass.
  Status end_survey();
  void end_noise();
  void adopt_noise();
  void end_against_noise();

  bool is_clipped() const;
  bool checks_psf() const { return psf_check_ && !facts_.hidden_noise; }
  PatchWeights patch_weights() const;

  Team* team_;
  Setup setup_;
  std::optional<NoiseMeter> meter_;
  std::optional<PsfCheck> psf_check_;
  Pass pass_ = Pass::none;
  Notes notes_;
  ImageFacts<T> facts_;
};

}  // namespace mlbpgd::detail
