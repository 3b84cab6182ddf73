// The penalty on each pixel's Laplacian. With f the axis factors and F twice their sum,
// D = Σ f·(neighbour − x) and M = 2x + D/F.
#include <cmath>
#include <optional>

#include "core/neighbours.hpp"
#include "core/precision.hpp"
#include "model/penalty/local_weight.hpp"
#include "model/penalty/penalty.hpp"

namespace mlbpgd::detail {
namespace {

/// Room for a block and one more element at each end.
template <class T>
struct alignas(cache_line) Buffer : std::array<T, block_size + 2> {};

/// The Laplacian's stencil along one axis.
template <class T>
struct Arm {
  const T* before;
  const T* after;
  T factor;

  /// Differences come first, so that a smooth image loses no digits to cancellation.
  MLBPGD_INLINE T at(std::size_t i, T own) const {
    return factor * ((before[i] - own) + (after[i] - own));
  }
};

template <class T, class... Arms>
MLBPGD_INLINE void add_arms(const T* own, std::size_t size, T* out, Arms... arms) {
#pragma omp simd
  for (std::size_t i = 0; i < size; ++i) out[i] = (... + arms.at(i, own[i]));
}

template <class T>
class Terms {
 public:
  explicit Terms(const Penalty<T>& penalty) : penalty_(penalty) {
    double sum = 0;
    for_stencil_axes(penalty.grid,
                     [&](const StencilAxis& axis) { sum += 2 * penalty.axis_factors[axis.index]; });
    factor_sum_ = static_cast<T>(sum > 0 ? sum : 1);
  }

  T factor_sum() const { return factor_sum_; }

  [[gnu::noinline]] void laplacian(const T* x, Block block, T* out) const {
    dispatch([&] {
      std::array<Buffer<T>, 2 * max_rank> buffers;
      std::array<Arm<T>, max_rank> arms{};
      std::size_t count = 0;
      std::optional<StencilAxis> along_rows;
      for_stencil_axes(penalty_.grid, [&](const StencilAxis& axis) {
        Arm<T>& arm = arms[count];
        arm.factor = static_cast<T>(penalty_.axis_factors[axis.index]);
        // Nearly every block holds the end of a row. Mending that afterwards spares two copies.
        if (axis.before.stride() == 1 && block.begin > 0 &&
            block.begin + block.size < penalty_.grid.size()) {
          along_rows = axis;
          arm.before = x + block.begin - 1;
          arm.after = x + block.begin + 1;
        } else {
          arm.before = axis.before.read(x, block, buffers[2 * count].data());
          arm.after = axis.after.read(x, block, buffers[2 * count + 1].data());
        }
        ++count;
      });
      const T* own = x + block.begin;
      switch (count) {
        case 0: std::fill_n(out, block.size, T{0}); break;
        case 1: add_arms(own, block.size, out, arms[0]); break;
        case 2: add_arms(own, block.size, out, arms[0], arms[1]); break;
        default: add_arms(own, block.size, out, arms[0], arms[1], arms[2]);
      }
      if (!along_rows) return;
      const auto mend = [&](std::size_t i, const T* inner) {
        out[i] = arms[count - 1].factor * (inner[i] - own[i]);
        for (std::size_t arm = 0; arm + 1 < count; ++arm) out[i] += arms[arm].at(i, own[i]);
      };
      along_rows->before.for_edges(block, [&](std::size_t i, std::size_t) { mend(i, own + 1); });
      along_rows->after.for_edges(block, [&](std::size_t i, std::size_t) { mend(i, own - 1); });
    });
  }

  /// A term, and its derivatives in D and in x with D held.
  struct Term {
    T value;
    T by_laplacian;
    T by_pixel;
  };

  /// In a loop of its own: bytes in a loop make the compiler choose narrow vectors.
  MLBPGD_INLINE void weights(Block block, T* out) const {
    const std::uint8_t* codes = penalty_.local_weights + block.begin;
    const auto weight = static_cast<T>(penalty_.weight);
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) out[i] = weight * decode_local_weight(codes[i]);
  }

  /// Fetches what the next block's Laplacian will be the first to read.
  MLBPGD_INLINE void look_ahead(const T* x, Block block) const {
    const Shape& grid = penalty_.grid;
    const std::size_t farthest = grid[0] > 1 ? grid[1] * grid[2] : grid[1] > 1 ? grid[2] : 0;
    prefetch(x + block.begin, farthest + block.size, block.size);
  }

  /// term(x, D, the pixel's weight), by value so that a loop keeps its constants in registers.
  MLBPGD_INLINE auto formula() const {
    return [gamma = penalty_.gamma, base = 2 * penalty_.shift + tiny<T>, share = 1 / factor_sum_](
               T x, T laplacian, T weight) {
      const T r = laplacian / (2 * x + share * laplacian + gamma * std::abs(laplacian) + base);
      const T weighted = weight * r;
      return Term{weighted * laplacian, weighted * (2 - gamma * std::abs(r) - share * r),
                  -2 * weighted * r};
    };
  }

  [[gnu::noinline]] void derivatives(const T* x, Block block, T* by_laplacian, T* by_pixel) const {
    laplacian(x, block, by_laplacian);
    dispatch([&, own = x + block.begin] {
      const auto term_at = formula();
      weights(block, by_pixel);
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i) {
        const T d = by_laplacian[i];
        const T weight = by_pixel[i];
        by_laplacian[i] = term_at(own[i], d, weight).by_laplacian;
        by_pixel[i] = term_at(own[i], d, weight).by_pixel;
      }
    });
  }

 private:
  const Penalty<T>& penalty_;
  T factor_sum_;
};

}  // namespace

template <class T>
LinePoint CurvaturePenalty<T>::along(const Penalty<T>& penalty, Team& team, const T* x,
                                     const T* direction, T alpha) {
  const Terms<T> terms(penalty);
  const auto [value, slope] = sum_blocks(team, penalty.grid.size(), [&](Block block) {
    BlockBuffer<T> of_x;
    BlockBuffer<T> of_direction;
    terms.laplacian(x, block, of_x.data());
    terms.laplacian(direction, block, of_direction.data());
    const auto term_at = terms.formula();
    const T* point = x + block.begin;
    const T* change = direction + block.begin;
    BlockBuffer<T> weights;
    terms.weights(block, weights.data());
    terms.look_ahead(x, block);
    terms.look_ahead(direction, block);
    const T step = alpha;
    T values = 0;
    T slopes = 0;
#pragma omp simd reduction(+ : values, slopes)
    for (std::size_t i = 0; i < block.size; ++i) {
      const T pixel = point[i] + step * change[i];
      const T d = of_x[i] + step * of_direction[i];
      values += term_at(pixel, d, weights[i]).value;
      slopes += term_at(pixel, d, weights[i]).by_laplacian * of_direction[i] +
                term_at(pixel, d, weights[i]).by_pixel * change[i];
    }
    return Sums<2>{values, slopes};
  });
  return {value, slope};
}

template <class T>
void CurvaturePenalty<T>::add_gradient(const Penalty<T>& penalty, Team& team, const T* x,
                                       T* gradient) {
  const Terms<T> terms(penalty);
  // The Laplacian is symmetric, so the gradient is its image of the derivatives in D. Those of
  // other rows are computed again rather than stored, which would take an array.
  for_blocks(team, penalty.grid.size(), [&](Block block) {
    Buffer<T> padded;
    Buffer<T> by_pixel;
    BlockBuffer<T> unused;
    std::array<BlockBuffer<T>, 2> sides;
    terms.look_ahead(x, block);
    prefetch(gradient, block.begin, block.size);
    const std::size_t lead = block.begin > 0 ? 1 : 0;
    const std::size_t end = std::min(block.begin + block.size + 1, penalty.grid.size());
    terms.derivatives(x, {block.begin - lead, end - block.begin + lead}, padded.data(),
                      by_pixel.data());
    const T* own = padded.data() + lead;
    T* total = by_pixel.data() + lead;
    const auto read = [&](const Neighbours& side, T* values) {
      const Block part = side.movable(block);
      T* target = values + (part.begin - block.begin);
      if (part.size > 0 && side.stride() == 1) {
        std::copy_n(padded.data() + (side.moved(part).begin + lead - block.begin), part.size,
                    target);
      } else if (part.size > 0) {
        terms.derivatives(x, side.moved(part), target, unused.data());
      }
      side.for_edges(block, [&](std::size_t first, std::size_t last) {
        for (std::size_t i = first; i < last; ++i) values[i] = own[i];
      });
      return values;
    };
    for_stencil_axes(penalty.grid, [&](const StencilAxis& axis) {
      const Arm<T> arm{read(axis.before, sides[0].data()), read(axis.after, sides[1].data()),
                       static_cast<T>(penalty.axis_factors[axis.index])};
#pragma omp simd
      for (std::size_t i = 0; i < block.size; ++i) total[i] += arm.at(i, own[i]);
    });
    T* out = gradient + block.begin;
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) out[i] += total[i];
  });
}

template <class T>
void CurvaturePenalty<T>::damping(const Penalty<T>& penalty, Block block, T* out) {
  const Terms<T> terms(penalty);
  // Half the curvature along a chequerboard, which is the greatest.

  dispatch([&, curvature = 2 * terms.factor_sum() * terms.factor_sum()] {
    terms.weights(block, out);
#pragma omp simd
    for (std::size_t i = 0; i < block.size; ++i) out[i] = 1 / (1 + curvature * out[i]);
  });
}

MLBPGD_INSTANTIATE_CLASS(CurvaturePenalty)

}  // namespace mlbpgd::detail
