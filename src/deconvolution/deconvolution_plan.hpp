// A planned deconvolution: the whole image at once, or tile by tile within a memory budget.
#pragma once

#include <optional>

#include "deconvolution/deconvolver.hpp"
#include "deconvolution/defects.hpp"
#include "deconvolution/frame_source.hpp"
#include "deconvolution/psf_preparation.hpp"
#include "deconvolution/tile_walk.hpp"
#include "deconvolution/tiling.hpp"
#include "mlbpgd/deconvolution.hpp"
#include "model/examiner.hpp"
#include "plan/planning.hpp"

namespace mlbpgd::detail {

/// A problem that has been checked, with its PSF examined and its tiles chosen.
template <class T>
struct DeconvolutionLayout {
  const Deconvolution<T>& problem;
  PsfSet<T> psf;
  Tiling tiling;
  /// As in the options, unless the memory budget allows fewer.
  int threads;
};

/// `room` is as for count_bytes().
template <class T>
Result<DeconvolutionLayout<T>> lay_out(const Deconvolution<T>& problem, const Options& options,
                                       Workspace room = {});

template <class T>
typename Examiner<T>::Setup examiner_setup(const DeconvolutionLayout<T>& layout,
                                           const Options& options);

/// One tile of an image that the caller has cut up and examined.
template <class T>
struct LoneTile {
  Tiling::Tile place;
  Frame<T> frame;
  ImageFacts<T> facts;
};

template <class T>
class DeconvolutionPlan final : public WorkspacePlan<T> {
 public:
  static Status check(const DeconvolutionLayout<T>& /*layout*/, const Options& /*options*/) {
    return {};
  }
  DeconvolutionPlan(const DeconvolutionLayout<T>& layout, const Options& options, Arena& arena);
  Status prepare(const DeconvolutionLayout<T>& layout);

  Summary solve(const Request<T>& request) override;
  Summary examine(View<const T> data) override;
  Status set_psf(View<const T> psf, std::size_t which) override;
  const char* warning() const override { return warnings_.data(); }

  Summary solve(const Request<T>& request, TileWalk<T>& walk);
  /// Writes the tile's core. Its region has the shape that was given to Tiling::set_tile_shape().
  Summary solve_lone_tile(const LoneTile<T>& tile, View<T> core, ProgressCallback<T> on_progress);
  /// The options' weight, or else the automatic one.
  double weight() const { return solver_.problem().weight(); }

 private:
  LevelTable level_rows() const override { return solver_.levels().table(); }

  Status use_psf(const PsfSet<T>& psf);
  Status check_request(const Request<T>& request) const;
  /// Fills in the summary's counts, noise and weight.
  Result<ImageFacts<T>> look_over(const Request<T>& request, Summary& summary);
  /// Readies the solver for a tile.
  void turn_to(const Region& region, Run<T>& run);
  Status solve_tiles(const Request<T>& request, const ImageFacts<T>& facts, TileWalk<T>& walk,
                     Run<T>& run);
  Status solve_tile(const Tiling::Tile& tile, const Frame<T>& frame, const View<const T>& start,
                    const ImageFacts<T>& facts, Run<T>& run);
  SolvedTile<T> solved(const Tiling::Tile& tile, const Frame<T>& frame, const ImageFacts<T>& facts);
  bool write(const Request<T>& request, const Tiling::Tile& tile);

  Options options_;
  /// Its PSF is valid only while it is being set.
  Deconvolution<T> problem_;
  Tiling tiling_;
  Team team_;
  Deconvolver<T> solver_;
  FrameSource<T> source_;
  Examiner<T> examiner_;
  std::optional<DefectMap<T>> defects_;
  Repairs psf_repairs_;
  Warnings warnings_{};
};

}  // namespace mlbpgd::detail
