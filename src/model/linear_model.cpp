#include "model/linear_model.hpp"

#include <algorithm>
#include <cmath>

#include "core/precision.hpp"
#include "solver/vectors.hpp"

namespace mlbpgd::detail {
namespace {

/// y += α·Ad drifts from Ax by rounding, so it is computed anew after this many updates.
template <class T>
constexpr int updates_between_refreshes = sizeof(T) == 4 ? 32 : 256;
/// Or once the loss has fallen by this factor, since the errors keep the size that y once had.
constexpr double fall_between_refreshes = 1000;

}  // namespace

template <class T>
const T* LinearModel<T>::read_background(Block block, BlockBuffer<T>& buffer) const {
  const T* image = background_image.values.empty() ? nullptr : background_image.read(block, buffer);
  dispatch([image, out = buffer.data(), size = block.size, constant = background] {
    if (image == nullptr) {
      std::fill_n(out, size, constant);
      return;
    }
#pragma omp simd
    for (std::size_t i = 0; i < size; ++i) {
      const T value = image[i];
      out[i] = constant + (std::isnan(value) ? 0 : value);
    }
  });
  return buffer.data();
}

template <class T>
void LinearModel<T>::predict(const T* x) {
  op->predict(x, prediction);
  *work += cost / 2;
  updates_ = 0;
  if (background == 0 && background_image.values.empty()) return;
  for_blocks(*team, data.grid.size(), [&](Block block) {
    BlockBuffer<T> buffer;
    const T* added = read_background(block, buffer);
    T* y = prediction + block.begin;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) y[i] += added[i];
  });
}

template <class T>
LinePoint LinearModel<T>::loss_along(const T* change, double alpha) const {
  const auto [value, slope] = sum_blocks(*team, data.grid.size(), [&](Block block) {
    BlockBuffer<T> buffer;
    return loss.along(data.read(block, buffer), prediction + block.begin, change + block.begin,
                      static_cast<T>(alpha), block.size);
  });
  return {loss_weight * value, loss_weight * slope};
}

template <class T>
double LinearModel<T>::evaluate(const T* x) {
  predict(x);
  fresh_loss_ = loss_along(prediction, 0).value;
  return fresh_loss_ + (penalty != nullptr ? penalty->along(*team, x, x, 0).value : 0);
}

template <class T>
void LinearModel<T>::gradient(const T* x, T* gradient) {
  if (updates_ >= updates_between_refreshes<T> ||
      (updates_ > 0 && last_loss_ * fall_between_refreshes < fresh_loss_)) {
    predict(x);
    fresh_loss_ = last_loss_;
  }
  const auto weight = static_cast<T>(loss_weight);
  const auto derivative = [&](std::size_t begin, std::size_t count, T* out) {
    BlockBuffer<T> buffer;
    for (std::size_t done = 0; done < count; done += block_size) {
      const Block block{begin + done, std::min(block_size, count - done)};
      const T* b = data.read(block, buffer);
      const T* y = prediction + block.begin;
      // An operator that asks for a piece of a row will soon ask for the rows below.
      if (count < data.grid[2]) {
        prefetch(y, 4 * data.grid[2], block.size);
        if (b != buffer.data()) prefetch(b, 4 * data.grid[2], block.size);
      }
      loss.derivative(b, y, block.size, out + done);
    }
    if (weight == 1) return;
#pragma omp simd
    for (std::size_t i = 0; i < count; ++i) out[i] *= weight;
  };
  op->adjoint(derivative, gradient);
  *work += cost / 2;
  if (penalty != nullptr) penalty->add_gradient(*team, x, gradient);
}

template <class T>
void LinearModel<T>::aim(const T* x, const T* direction, T* scratch) {
  op->forward(direction, scratch);
  *work += cost / 2;
  x_ = x;
  direction_ = direction;
  change_ = scratch;
}

template <class T>
LinePoint LinearModel<T>::probe(double alpha) {
  const LinePoint fit = loss_along(change_, alpha);
  last_loss_ = fit.value;
  if (penalty == nullptr) return fit;
  const LinePoint roughness = penalty->along(*team, x_, direction_, alpha);
  return {fit.value + roughness.value, fit.slope + roughness.slope};
}

template <class T>
void LinearModel<T>::advance(double alpha) {
  if (alpha == 0) return;
  Vectors<T>::add({team, data.grid.size(), {}, 0}, prediction, alpha, change_, prediction);
  ++updates_;
}

MLBPGD_INSTANTIATE_CLASS(LinearModel)

}  // namespace mlbpgd::detail
