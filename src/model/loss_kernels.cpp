#include "model/loss_kernels.hpp"

#include "core/lazy.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

template <class T, class Expression>
MLBPGD_INLINE auto nan_as(T replacement, Expression&& expression) {
  return pointwise([replacement](T value) { return std::isnan(value) ? replacement : value; },
                   std::forward<Expression>(expression));
}

/// b/y, or 1 where the term is left out: b is NaN, or has hit the ceiling and y lies above it.
template <class T, class Data, class Model>
MLBPGD_INLINE auto count_ratio(const Data& data, const Model& model, T ceiling) {
  const auto ratio = [ceiling](T b, T y) {
    const T plain = b / y;
    const T least = b < ceiling ? 0 : 1;
    return plain > least ? plain : least;
  };
  return pointwise(ratio, data, model);
}

}  // namespace

template <class T>
Sums<2> LossKernels<T>::along(const T* b, const T* y, const T* change, T alpha,
                              std::size_t size) const {
  return dispatch([=, kind = loss, least = floor, most = ceiling] {
    const Block all{0, size};
    const auto data = lazy(b, size);
    const auto q = lazy(change, size);
    const auto model = lazy(y, size) + T{alpha} * q;
    const auto positive = at_least(model, T{least});
    BlockBuffer<T> buffer;
    const auto stored = lazy(buffer.data(), size);
    if (kind == Loss::poisson) {
      assign(buffer.data(), size, count_ratio(data, positive, most));
      for (const T* array : {b, y, change}) prefetch(array, size, size);
      return Sums<2>{sum_over(all, positive * kl_term(stored)), sum_over(all, q * (T{1} - stored))};
    }
    if (kind == Loss::smart) {
      assign(buffer.data(), size, nan_as(T{1}, positive / data));
      return Sums<2>{sum_over(all, nan_as(T{0}, data) * kl_term(stored)),
                     sum_over(all, q * lazy_log(stored))};
    }
    assign(buffer.data(), size, xt::where(xt::isnan(data), T{0}, model - data));
    return Sums<2>{sum_over(all, stored * stored) / 2, sum_over(all, q * stored)};
  });
}

template <class T>
void LossKernels<T>::derivative(const T* b, const T* y, std::size_t size, T* out) const {
  dispatch([=, kind = loss, least = floor, most = ceiling] {
    const auto data = lazy(b, size);
    const auto model = lazy(y, size);
    const auto positive = at_least(model, T{least});
    switch (kind) {
      case Loss::poisson: return assign(out, size, T{1} - count_ratio(data, positive, most));
      case Loss::smart: return assign(out, size, lazy_log(nan_as(T{1}, positive / data)));
      case Loss::squares: return assign(out, size, nan_as(T{0}, model - data));
    }
  });
}

MLBPGD_INSTANTIATE_CLASS(LossKernels)

}  // namespace mlbpgd::detail
