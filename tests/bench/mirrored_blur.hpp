// The library's convolution with mirrored edges, on its own and on one thread.
#pragma once

#include <optional>
#include <stdexcept>
#include <vector>

#include "operators/convolution/convolution.hpp"
#include "operators/convolution/psf.hpp"
#include "support/arrays.hpp"

namespace mlbpgd::testing {

class MirroredBlur {
 public:
  MirroredBlur(const Shape& shape, View<const float> kernel) {
    const detail::Psf<float> psf{detail::PsfSamples<float>(kernel)};
    detail::ConvolutionAxes axes;
    for (std::size_t index = 0; index < max_rank; ++index) {
      detail::ConvolutionAxis& axis = axes[index];
      axis.extent = static_cast<std::ptrdiff_t>(detail::as_volume(shape)[index]);
      axis.window = axis.whole();
      axis.lead = psf.lead(index);
      axis.trail = psf.trail(index);
    }
    float* scratch = nullptr;
    const auto carve = [&](detail::Arena& arena) {
      scratch = arena.take<float>(op_.emplace(team, axes, psf.separable(), arena).scratch_size());
    };
    memory_ = memory_for(carve);
    detail::Arena arena(memory_.data());
    carve(arena);
    std::vector<float> taps(detail::taps_of(axes).size());
    psf.write_taps(axes, taps.data());
    if (const Status status = op_->prepare(taps.data(), scratch); !status) {
      throw std::runtime_error(status.message());
    }
  }

  detail::Convolution<float>* operator->() { return &*op_; }

  detail::Team team;

 private:
  std::vector<unsigned char> memory_;
  std::optional<detail::Convolution<float>> op_;
};

}  // namespace mlbpgd::testing
