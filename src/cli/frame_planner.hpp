// Plans the deconvolution of a file's frames, without holding up a signal or the time limit.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "cli/frames.hpp"
#include "cli/session.hpp"
#include "mlbpgd/deconvolution.hpp"

namespace mlbpgd::cli {

template <class T>
class FramePlanner {
 public:
  /// The PSFs lie in `psf` as `layout` says; all else of the problem is the same for every frame.
  FramePlanner(const Deconvolution<T>& problem, std::vector<T> psf, Layout layout);

  bool share_psf(std::size_t frame, std::size_t other) const {
    return layout_.offset(frame) == layout_.offset(other);
  }

  /// The most that any frame needs without a budget; nothing if asking would take long.
  std::optional<std::size_t> workspace_bytes(Options options) const;

  /// Throws the plan's refusal. Nothing if a signal or the time limit came first.
  std::optional<Solver<T>> plan(std::size_t frame, const View<const std::uint8_t>& mask,
                                const View<const T>& background, const Options& options,
                                const Session& session) const;

  /// After the last plan: a widefield PSF can be larger than the stack.
  void forget_psf() { psf_.reset(); }

 private:
  bool is_slow() const;

  Deconvolution<T> problem_;
  /// Shared with a plan that was given up, which may still be reading it.
  std::shared_ptr<const std::vector<T>> psf_;
  Layout layout_;
};

}  // namespace mlbpgd::cli
