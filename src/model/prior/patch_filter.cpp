// A strip is a row of patches. They share its transforms across the rows, and lie side by side in
// the vector lanes. Its even and odd columns are kept apart, so that every load is contiguous.
#include "model/prior/patch_filter.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/blocks.hpp"
#include "core/elementary.hpp"
#include "core/precision.hpp"

namespace mlbpgd::detail {
namespace {

constexpr std::size_t patch_depth = 4;
constexpr std::size_t patch_lanes = 16;
/// The pairs of columns in a strip, which then stays in the cache.
constexpr std::size_t strip_pairs = 64;
/// A line of a strip, with room for the overhang on either side.
constexpr std::size_t strip_line = strip_pairs + patch_lanes;
/// The rows of patches in a thread's task. It must not reach beyond the next one.
constexpr std::size_t band_strips = 8;

/// The orthonormal cosine transform of 4 and 8 values, and its inverse.
template <class T>
struct Cosines {
  using Four = std::array<T, 4>;
  using Eight = std::array<T, 8>;
  /// cos(kπ/16)
  static constexpr T c1 = static_cast<T>(0.98078528040323044);
  static constexpr T c2 = static_cast<T>(0.92387953251128676);
  static constexpr T c3 = static_cast<T>(0.83146961230254524);
  static constexpr T c4 = static_cast<T>(0.70710678118654752);
  static constexpr T c5 = static_cast<T>(0.55557023301960222);
  static constexpr T c6 = static_cast<T>(0.38268343236508977);
  static constexpr T c7 = static_cast<T>(0.19509032201612827);

  MLBPGD_INLINE static Four forward(const Four& v, T scale = 1) {
    const T outer = v[0] - v[3];
    const T inner = v[1] - v[2];
    const T half = scale / 2;
    const T a = scale * c4 * c2;
    const T b = scale * c4 * c6;
    return {half * ((v[0] + v[3]) + (v[1] + v[2])), a * outer + b * inner,
            half * ((v[0] + v[3]) - (v[1] + v[2])), b * outer - a * inner};
  }
  MLBPGD_INLINE static Four inverse(const Four& v, T scale = 1) {
    const T ends = scale / 2 * (v[0] + v[2]);
    const T middle = scale / 2 * (v[0] - v[2]);
    const T outer = scale * c4 * c2 * v[1] + scale * c4 * c6 * v[3];
    const T inner = scale * c4 * c6 * v[1] - scale * c4 * c2 * v[3];
    return {ends + outer, middle + inner, middle - inner, ends - outer};
  }
  /// The odd frequencies, from the differences of mirrored values. It is its own transpose.
  MLBPGD_INLINE static Four odd(const Four& v) {
    return {c1 / 2 * v[0] + c3 / 2 * v[1] + c5 / 2 * v[2] + c7 / 2 * v[3],
            c3 / 2 * v[0] - c7 / 2 * v[1] - c1 / 2 * v[2] - c5 / 2 * v[3],
            c5 / 2 * v[0] - c1 / 2 * v[1] + c7 / 2 * v[2] + c3 / 2 * v[3],
            c7 / 2 * v[0] - c5 / 2 * v[1] + c3 / 2 * v[2] - c1 / 2 * v[3]};
  }
  MLBPGD_INLINE static Eight forward(const Eight& v) {
    const Four e = forward(Four{v[0] + v[7], v[1] + v[6], v[2] + v[5], v[3] + v[4]}, c4);
    const Four o = odd({v[0] - v[7], v[1] - v[6], v[2] - v[5], v[3] - v[4]});
    return {e[0], o[0], e[1], o[1], e[2], o[2], e[3], o[3]};
  }
  MLBPGD_INLINE static Eight inverse(const Eight& v) {
    const Four e = inverse(Four{v[0], v[2], v[4], v[6]}, c4);
    const Four o = odd({v[1], v[3], v[5], v[7]});
    return {e[0] + o[0], e[1] + o[1], e[2] + o[2], e[3] + o[3],
            e[3] - o[3], e[2] - o[2], e[1] - o[1], e[0] - o[0]};
  }
};

/// Transforms, in place, `count` lanes of the lines that lie `stride` apart.
template <bool Inverse, class T, std::size_t... K>
MLBPGD_INLINE void transform_lines(T* first, std::size_t stride, std::size_t count,
                                   std::index_sequence<K...> /*lines*/) {
  const auto lane = [=](std::size_t j) MLBPGD_INLINE_LAMBDA {
    const std::array<T, sizeof...(K)> in{first[K * stride + j]...};
    const auto out = Inverse ? Cosines<T>::inverse(in) : Cosines<T>::forward(in);
    ((first[K * stride + j] = out[K]), ...);
  };
#pragma omp simd
  for (std::size_t j = 0; j < count; ++j) lane(j);
}

/// Where an index lies in an axis with mirrored edges.
std::size_t mirrored_index(std::ptrdiff_t index, std::size_t extent) {
  const auto period = 2 * static_cast<std::ptrdiff_t>(extent);
  if (index >= 0 && 2 * index < period) return static_cast<std::size_t>(index);
  const std::ptrdiff_t turn = (index % period + period) % period;
  return static_cast<std::size_t>(std::min(turn, period - 1 - turn));
}

/// The patches along one axis. One of length 1 has patches of that length.
struct PatchAxis {
  PatchAxis(std::size_t extent, std::size_t length, std::size_t shift)
      : side(extent > 1 ? length : 1),
        lead(extent > 1 ? length - 2 + shift : 0),
        count((extent + lead + 1) / 2) {}

  std::ptrdiff_t begin(std::size_t patch) const {
    return static_cast<std::ptrdiff_t>(2 * patch) - static_cast<std::ptrdiff_t>(lead);
  }

  std::size_t side;
  std::size_t lead;
  std::size_t count;
};

template <class T>
struct PatchPass {
  const PatchFilter<T>& filter;
  const T* noisy;
  /// Null for a threshold.
  const T* guide;
  /// The threshold, or the noise's variance.
  T limit;
  T* out;
  PatchAxis planes;
  PatchAxis rows;
  PatchAxis columns;
};

template <class T, std::size_t Side>
class PatchStrip {
 public:
  /// The further pairs of columns that a patch covers.
  static constexpr std::size_t overhang = Side / 2 - 1;

  static std::size_t scratch(std::size_t rows) { return ((4 + Side) * rows + 2) * strip_line; }

  MLBPGD_INLINE PatchStrip(const PatchPass<T>& pass, T* room, const Index& first)
      : pass_(pass),
        rows_(pass.planes.side * pass.rows.side),
        corner_{pass.planes.begin(first[0]), pass.rows.begin(first[1]),
                pass.columns.begin(first[2])},
        patches_(std::min(strip_pairs, pass.columns.count - first[2])),
        lanes_(round_up(patches_, patch_lanes)),
        values_(room),
        guide_(values_ + 2 * rows_ * strip_line),
        passed_(guide_ + 2 * rows_ * strip_line),
        // Each line's overhang lies in the end of the one before.
        weights_(passed_ + strip_line),
        coefficients_(weights_ + strip_line) {}

  MLBPGD_INLINE void filter() {
    read(pass_.noisy, values_);
    if (pass_.guide != nullptr) read(pass_.guide, guide_);
    std::fill_n(passed_, strip_line, T{0});
    for (std::size_t row = 0; row < rows_; ++row) {
      if (pass_.guide != nullptr) {
        shrink<true>(row, std::make_index_sequence<Side>{});
      } else {
        shrink<false>(row, std::make_index_sequence<Side>{});
      }
    }
    weigh(std::make_index_sequence<Side / 2>{});
    for (std::size_t row = 0; row < rows_; ++row)
      overlap(row, std::make_index_sequence<Side / 2>{});
    across_rows<true>(values_);
    write();
  }

 private:
  template <bool Inverse>
  MLBPGD_INLINE void across_rows(T* strip) const {
    constexpr std::size_t row = 2 * strip_line;
    const std::size_t height = pass_.rows.side;
    const std::size_t count = lanes_ + patch_lanes;
    for (std::size_t line = 0; height > 1 && line < 2 * pass_.planes.side; ++line) {
      transform_lines<Inverse>(strip + line / 2 * height * row + line % 2 * strip_line, row, count,
                               std::make_index_sequence<Side>{});
    }
    for (std::size_t line = 0; pass_.planes.side > 1 && line < 2 * height; ++line) {
      transform_lines<Inverse>(strip + line * strip_line, height * row, count,
                               std::make_index_sequence<patch_depth>{});
    }
  }

  /// The strip's pairs of columns that lie wholly in the image.
  MLBPGD_INLINE std::array<std::ptrdiff_t, 2> inner_pairs(std::size_t pairs) const {
    const auto width = static_cast<std::ptrdiff_t>(pass_.filter.grid[2]);
    const std::ptrdiff_t begin = std::max<std::ptrdiff_t>((1 - corner_[2]) / 2, 0);
    return {begin, std::clamp((width - corner_[2]) / 2, begin, static_cast<std::ptrdiff_t>(pairs))};
  }

  MLBPGD_INLINE void read(const T* image, T* strip) const {
    const Shape& grid = pass_.filter.grid;
    const std::size_t pairs = patches_ + overhang;
    const std::array<std::ptrdiff_t, 2> inner = inner_pairs(pairs);
    const std::ptrdiff_t left = corner_[2];
    for (std::size_t row = 0; row < rows_; ++row) {
      const std::array<std::ptrdiff_t, 2> at = place_of(row);
      const T* line =
          image +
          (mirrored_index(at[0], grid[0]) * grid[1] + mirrored_index(at[1], grid[1])) * grid[2];
      T* even = strip + 2 * row * strip_line;
      T* odd = even + strip_line;
#pragma omp simd
      for (std::ptrdiff_t j = inner[0]; j < inner[1]; ++j) {
        even[j] = line[left + 2 * j];
        odd[j] = line[left + 2 * j + 1];
      }
      const auto mirror = [&](std::ptrdiff_t j) {
        even[j] = line[mirrored_index(left + 2 * j, grid[2])];
        odd[j] = line[mirrored_index(left + 2 * j + 1, grid[2])];
      };
      for (std::ptrdiff_t j = 0; j < inner[0]; ++j) mirror(j);
      for (std::ptrdiff_t j = inner[1]; j < static_cast<std::ptrdiff_t>(pairs); ++j) mirror(j);
    }
    across_rows<false>(strip);
  }

  template <bool Guided, std::size_t... K>
  MLBPGD_INLINE void shrink(std::size_t row, std::index_sequence<K...> /*frequencies*/) const {
    const auto lane = [values = values_ + 2 * row * strip_line,
                       guide = guide_ + 2 * row * strip_line,
                       out = coefficients_ + Side * row * strip_line, passed = passed_,
                       limit = pass_.limit, first_limit = row == 0 ? 0 : pass_.limit](
                          std::size_t j) MLBPGD_INLINE_LAMBDA {
      const auto spectrum = [j](const T* pair) MLBPGD_INLINE_LAMBDA {
        return Cosines<T>::forward(std::array<T, Side>{pair[K % 2 * strip_line + j + K / 2]...});
      };
      const auto share = [](T size, T least) MLBPGD_INLINE_LAMBDA {
        if constexpr (Guided) return (size * size + tiny<T>) / (size * size + tiny<T> + least);
        return std::abs(size) >= least ? T{1} : T{0};
      };
      const std::array<T, Side> own = spectrum(values);
      const std::array<T, Side> sizes = Guided ? spectrum(guide) : own;
      const std::array<T, Side> shares{share(sizes[K], K == 0 ? first_limit : limit)...};
      const std::array<T, Side> kept =
          Cosines<T>::inverse(std::array<T, Side>{shares[K] * own[K]...});
      ((out[K * strip_line + j] = kept[K]), ...);
      passed[j] += ((shares[K] * shares[K]) + ...);
    };
#pragma omp simd
    for (std::size_t j = 0; j < lanes_; ++j) lane(j);
  }

  /// Leaves in `passed_` the sum of the weights on each pair of columns.
  template <std::size_t... Q>
  MLBPGD_INLINE void weigh(std::index_sequence<Q...> /*pairs*/) const {
    T* weights = weights_;
    T* passed = passed_;
    const auto patches = static_cast<int>(patches_);
#pragma omp simd
    for (int j = 0; j < static_cast<int>(strip_line); ++j)
      weights[j] = j < patches ? 1 / std::max(passed[j], T{1}) : 0;
#pragma omp simd
    for (std::size_t j = 0; j < strip_line - patch_lanes / 2; ++j)
      passed[j] = (... + (weights - Q)[j]);
  }

  template <std::size_t... Q>
  MLBPGD_INLINE void overlap(std::size_t row, std::index_sequence<Q...> /*pairs*/) const {
    const T* weights = weights_;
    for (std::size_t phase = 0; phase < 2; ++phase) {
      const T* in = coefficients_ + (Side * row + phase) * strip_line;
      T* out = values_ + (2 * row + phase) * strip_line;
      constexpr std::size_t next = 2 * strip_line - 1;
#pragma omp simd
      for (std::size_t j = 0; j < lanes_ + patch_lanes; ++j) {
        out[j] = (... + ((weights - Q)[j] * in[Q * next + j]));
      }
    }
  }

  MLBPGD_INLINE void write() const {
    const Shape& grid = pass_.filter.grid;
    const std::size_t pairs = patches_ + overhang;
    const std::array<std::ptrdiff_t, 2> inner = inner_pairs(pairs);
    const std::ptrdiff_t left = corner_[2];
    const T* shares = passed_;
    for (std::size_t row = 0; row < rows_; ++row) {
      const std::array<std::ptrdiff_t, 2> at = place_of(row);
      const auto plane = static_cast<std::size_t>(at[0]);
      const auto line = static_cast<std::size_t>(at[1]);
      if (plane >= grid[0] || line >= grid[1]) continue;
      T* sums = pass_.out + (plane * grid[1] + line) * grid[2];
      T* weights = pass_.filter.weights + (plane * grid[1] + line) * grid[2];
      const T* even = values_ + 2 * row * strip_line;
      const T* odd = even + strip_line;
#pragma omp simd
      for (std::ptrdiff_t j = inner[0]; j < inner[1]; ++j) {
        sums[left + 2 * j] += even[j];
        sums[left + 2 * j + 1] += odd[j];
        weights[left + 2 * j] += shares[j];
        weights[left + 2 * j + 1] += shares[j];
      }
      // A pair may straddle either edge.
      if (inner[0] > 0 && left % 2 != 0) {
        sums[0] += odd[inner[0] - 1];
        weights[0] += shares[inner[0] - 1];
      }
      const std::size_t last = grid[2] - 1;
      if (inner[1] < static_cast<std::ptrdiff_t>(pairs) &&
          left + 2 * inner[1] == static_cast<std::ptrdiff_t>(last)) {
        sums[last] += even[inner[1]];
        weights[last] += shares[inner[1]];
      }
    }
  }

  MLBPGD_INLINE std::array<std::ptrdiff_t, 2> place_of(std::size_t row) const {
    const std::size_t plane = pass_.rows.side == 1 ? row : row / Side;
    return {corner_[0] + static_cast<std::ptrdiff_t>(plane),
            corner_[1] + static_cast<std::ptrdiff_t>(row - plane * pass_.rows.side)};
  }

  const PatchPass<T>& pass_;
  std::size_t rows_;
  std::array<std::ptrdiff_t, max_rank> corner_;
  std::size_t patches_;
  std::size_t lanes_;
  T* values_;
  T* guide_;
  /// The noise that each patch lets through.
  T* passed_;
  T* weights_;
  /// Each patch's filtered columns, as frequencies across the rows.
  T* coefficients_;
};

/// Adds the filtered patches to `out`, and their weights to the filter's.
template <std::size_t Side, class T>
void add_patches(const PatchFilter<T>& filter, const T* noisy, const T* guide, double limit,
                 std::size_t shift, T* out) {
  Team& team = *filter.team;
  const Shape& grid = filter.grid;
  PatchAxis columns(grid[2] + 1, Side, shift);
  columns.count = (grid[2] + columns.lead + 1) / 2;
  const PatchPass<T> pass{filter,
                          noisy,
                          guide,
                          static_cast<T>(limit),
                          out,
                          {grid[0], patch_depth, shift},
                          {grid[1], Side, shift},
                          columns};
  const std::size_t room = PatchFilter<T>::scratch(grid);
  const std::size_t bands = ceil_div(pass.rows.count, band_strips);
  // A band writes into the next, so the even ones go first and then the odd ones.
  for (const std::size_t parity : {0, 1}) {
    team.run((bands + 1 - parity) / 2, [&](std::size_t task, std::size_t worker) {
      T* scratch = filter.thread_scratch + worker * room;
      // Idle lanes are multiplied by 0, so they must be finite.
      std::fill_n(scratch, room, T{0});
      const std::size_t top = (2 * task + parity) * band_strips;
      for (std::size_t plane = 0; plane < pass.planes.count; ++plane) {
        for (std::size_t column = 0; column < pass.columns.count; column += strip_pairs) {
          for (std::size_t row = top; row < std::min(top + band_strips, pass.rows.count); ++row)
            dispatch([&] { PatchStrip<T, Side>(pass, scratch, {plane, row, column}).filter(); });
        }
      }
    });
  }
}

template <class T>
void filter_patches(const PatchFilter<T>& filter, const T* noisy, const T* guide, double limit,
                    std::size_t shift, T* out) {
  Team& team = *filter.team;
  const Shape& grid = filter.grid;
  fill_array<T>(team, out, grid.size(), 0);
  fill_array<T>(team, filter.weights, grid.size(), 0);
  add_patches<PatchFilter<T>::side>(filter, noisy, guide, limit, shift, out);
  add_patches<PatchFilter<T>::side / 2>(filter, noisy, guide, limit, shift, out);
  for_blocks(team, grid.size(), [out, weights = filter.weights](Block block) {
#pragma omp simd
    for (std::size_t i = block.begin; i < block.begin + block.size; ++i) out[i] /= weights[i];
  });
}

}  // namespace

template <class T>
std::size_t PatchFilter<T>::scratch(const Shape& grid) {
  return PatchStrip<T, side>::scratch((grid[0] > 1 ? patch_depth : 1) * (grid[1] > 1 ? side : 1));
}

template <class T>
void PatchFilter<T>::threshold(const T* noisy, double least, std::size_t shift, T* out) const {
  filter_patches<T>(*this, noisy, nullptr, least, shift, out);
}

template <class T>
void PatchFilter<T>::wiener(const T* noisy, const T* guide, double sigma, std::size_t shift,
                            T* out) const {
  filter_patches(*this, noisy, guide, sigma * sigma, shift, out);
}

MLBPGD_INSTANTIATE_CLASS(PatchFilter)

}  // namespace mlbpgd::detail
