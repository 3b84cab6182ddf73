#include "operators/convolution/fft_convolution.hpp"

#include <algorithm>
#include <cmath>

#include "core/blocks.hpp"
#include "core/failure.hpp"
#include "core/precision.hpp"
#include "operators/convolution/complex_lines.hpp"

namespace mlbpgd::detail {

/// One block on its way through the transforms.
template <class T>
class FftConvolution<T>::Job {
 public:
  /// Fills or takes a real row of the block, given the row's indices on the two slow axes.
  using RowVisitor = FunctionRef<void(std::ptrdiff_t plane, std::ptrdiff_t row, T* line)>;

  /// `team` may be a single worker of a larger one, whose index is then `first_worker`.
  Job(const FftConvolution& plan, const ConvolutionAxes& axes,
      const std::array<Tile, max_rank>& tiles, Team& team, std::size_t first_worker, T* scratch)
      : plan_(plan),
        axes_(axes),
        tiles_(tiles),
        team_(team),
        workers_(scratch + first_worker * plan.worker_size_),
        block_(scratch + plan.workers_ * plan.worker_size_ + first_worker * plan.block_size_) {}

  void convolve(Direction direction, Source<T> source, T* out) {
    const Span in = tiles_[2].in;
    const auto load_row = [&](std::ptrdiff_t plane, std::ptrdiff_t row, T* line) {
      plane = axes_[0].input(direction, plane);
      row = axes_[1].input(direction, row);
      const bool empty = plane == ConvolutionAxis::nowhere || row == ConvolutionAxis::nowhere;
      T* first = line + place(2, in.begin);
      T* last = empty ? first : first + in.size();
      std::fill(line, first, T{0});
      if (!empty) axes_[2].gather(direction, in, source, row_start(axes_, plane, row), first);
      std::fill(last, line + plan_.block_[2], T{0});
    };
    const T sign = direction == Direction::forward ? 1 : -1;
    transform(load_row, true, [&](T* lines, std::size_t offset, std::size_t count) {
      multiply_complex(lines, plan_.spectrum_ + offset, sign, count, lines);
    });
    finish([&](std::ptrdiff_t plane, std::ptrdiff_t row, T* line) {
      T* own = out + row_start(axes_, plane, row);
      prefetch(own + owned(2).begin, 4 * axes_[2].whole().size(), owned(2).size());
      axes_[2].scatter(tiles_[2].out, line + place(2, tiles_[2].out.begin), own);
    });
  }

  /// use(lines, their offset in the spectrum, their complex count) gets the whole transform.
  using Use = FunctionRef<void(T*, std::size_t, std::size_t)>;

  void transform(RowVisitor load_row, bool and_back, Use use) {
    begin(load_row);
    if (plan_.block_[plan_.last_axis()] == 1) return use(block_, 0, plan_.points());
    const Fft<T>& fft = plan_.ffts_[plan_.last_axis()];
    sweep_last(true, and_back,
               [&](T* lines, T* transformed, std::size_t offset, std::size_t count) {
                 fft.forward(lines, transformed);
                 use(transformed, offset, count);
                 if (and_back) fft.backward(transformed, lines);
               });
  }

  /// Transforms along all axes but the last.
  void begin(RowVisitor load_row) {
    load_rows(load_row);
    if (plan_.block_[0] == 1 || plan_.block_[1] == 1) return;
    sweep(1, places(0, tiles_[0].in), true, Exit::room,
          [&](T* lines, T* transformed, std::size_t /*offset*/, std::size_t /*count*/) {
            plan_.ffts_[1].forward(lines, transformed);
          });
  }

  /// work(a batch of lines, room for as many, their offset in the spectrum, their complex count)
  using Work = FunctionRef<void(T*, T*, std::size_t, std::size_t)>;

  /// Along the last axis. The lines come from the block if it `reads`, and go there if it `writes`.
  void sweep_last(bool reads, bool writes, Work work) {
    const std::size_t axis = plan_.last_axis();
    sweep(axis, {0, static_cast<std::ptrdiff_t>(plan_.block_[1 - axis])}, reads,
          writes ? Exit::folded_lines : Exit::none, work);
  }

  /// The rest of the way back.
  void finish(RowVisitor store_row) {
    if (plan_.block_[0] > 1 && plan_.block_[1] > 1) {
      sweep(1, places(0, owned(0)), true, Exit::folded_room,
            [&](T* lines, T* signal, std::size_t /*offset*/, std::size_t /*count*/) {
              plan_.ffts_[1].backward(lines, signal);
            });
    }
    store_rows(store_row);
  }

  /// With several kernels, room for a whole transform and a batch of lines.
  T* spare() const { return block_ + plan_.block_[0] * plan_.plane_pitch_; }

 private:
  /// What a sweep puts back into the block. Lines that have come back have their overhang folded.
  enum class Exit { none, room, folded_room, folded_lines };

  /// Where an index of the image lies in the block.
  std::size_t place(std::size_t axis, std::ptrdiff_t index) const {
    return Span{std::min(tiles_[axis].in.begin, tiles_[axis].out.begin), index}.size();
  }
  Span places(std::size_t axis, Span span) const {
    return {static_cast<std::ptrdiff_t>(place(axis, span.begin)),
            static_cast<std::ptrdiff_t>(place(axis, span.end))};
  }
  Span owned(std::size_t axis) const { return tiles_[axis].out.within(axes_[axis].whole()); }

  T* batch(std::size_t worker, std::size_t which) const {
    return workers_ + worker * plan_.worker_size_ + which * plan_.batch_size_;
  }
  T* row_at(std::size_t plane, std::size_t row) const {
    return block_ + plane * plan_.plane_pitch_ + row * plan_.row_pitch_;
  }

  /// visit(i, worker) for i below count, in runs long enough to be worth handing to a thread.
  template <class Visit>
  void share(std::size_t count, Visit&& visit) {
    const std::size_t tasks = std::min(count, 16 * team_.size());
    team_.run(tasks, [&](std::size_t task, std::size_t worker) {
      for (std::size_t i = count * task / tasks; i < count * (task + 1) / tasks; ++i) {
        visit(i, worker);
      }
    });
  }

  void load_rows(RowVisitor load_row) {
    const std::size_t lines = plan_.row_batch();
    const std::size_t batches = plan_.block_[1] / lines;
    const std::size_t width = plan_.block_[2];
    const std::ptrdiff_t first_plane = tiles_[0].in.begin - places(0, tiles_[0].in).begin;
    const std::ptrdiff_t first_row = tiles_[1].in.begin - places(1, tiles_[1].in).begin;
    share(plan_.block_[0] * batches, [&](std::size_t i, std::size_t worker) {
      const std::ptrdiff_t plane = first_plane + static_cast<std::ptrdiff_t>(i / batches);
      const std::ptrdiff_t top = first_row + static_cast<std::ptrdiff_t>(i % batches * lines);
      const Span rows{top, top + static_cast<std::ptrdiff_t>(lines)};
      T* target = row_at(i / batches, i % batches * lines);
      if (!tiles_[0].in.contains(plane) || rows.within(tiles_[1].in).size() == 0) {
        std::fill_n(target, lines * plan_.row_pitch_, T{0});
        return;
      }
      T* line = batch(worker, 0);
      for (std::ptrdiff_t row = rows.begin; row < rows.end; ++row, line += width) {
        if (tiles_[1].in.contains(row)) {
          load_row(plane, row, batch(worker, 2));
          twist<T>(batch(worker, 2), plan_.twists_, plan_.points(), line);
        } else {
          std::fill_n(line, width, T{0});
        }
      }
      plan_.ffts_[2].forward(batch(worker, 0), target);
    });
  }

  /// Works on the lines along a slow axis, at the given places of the other one.
  void sweep(std::size_t axis, Span across, bool reads, Exit exit, Work work) {
    const std::size_t length = plan_.block_[axis];
    const std::size_t pitch = axis == 0 ? plan_.plane_pitch_ : plan_.row_pitch_;
    const std::size_t batches = plan_.points() / fft_batch;
    share(across.size() * batches, [&](std::size_t i, std::size_t worker) {
      const std::size_t other = static_cast<std::size_t>(across.begin) + i / batches;
      T* columns = (axis == 0 ? row_at(0, other) : row_at(other, 0)) + i % batches * 2 * fft_batch;
      T* lines = batch(worker, 0);
      T* room = batch(worker, 1);
      if (reads) transpose_columns<true>(columns, pitch, length, lines);
      const std::size_t offset = i * 2 * fft_batch * length;
      if (plan_.block_[0] > 1) {  // such a block outgrows the cache
        for (std::size_t k = 0; k < length; ++k)
          prefetch(columns + k * pitch, 2 * fft_batch, 2 * fft_batch);
        if (axis == 0) prefetch(plan_.spectrum_, offset, 2 * fft_batch * length);
      }
      work(lines, room, offset, fft_batch * length);
      if (exit == Exit::none) return;
      transpose_columns<false>(columns, pitch, length, exit == Exit::folded_lines ? lines : room);
      if (exit == Exit::room) return;
      axes_[axis].fold(tiles_[axis].out, [&](std::ptrdiff_t from, std::ptrdiff_t to) {
        const T* overhang = columns + place(axis, from) * pitch;
        T* target = columns + place(axis, to) * pitch;
#pragma omp simd
        for (std::size_t k = 0; k < 2 * fft_batch; ++k) target[k] += overhang[k];
      });
    });
  }

  void store_rows(RowVisitor store_row) {
    const std::size_t lines = plan_.row_batch();
    const Span planes = owned(0);
    const Span rows = owned(1);
    const std::size_t first_batch = place(1, rows.begin) / lines;
    const std::size_t batches = ceil_div(place(1, rows.end), lines) - first_batch;
    share(planes.size() * batches, [&](std::size_t i, std::size_t worker) {
      const std::ptrdiff_t plane = planes.begin + static_cast<std::ptrdiff_t>(i / batches);
      const std::size_t top = (first_batch + i % batches) * lines;
      plan_.ffts_[2].backward(row_at(place(0, plane), top), batch(worker, 0));
      for (std::size_t line = 0; line < lines; ++line) {
        const std::ptrdiff_t row =
            rows.begin - places(1, rows).begin + static_cast<std::ptrdiff_t>(top + line);
        if (!rows.contains(row)) continue;
        T* real = batch(worker, 2);
        untwist<T>(batch(worker, 0) + line * plan_.block_[2], plan_.twists_, plan_.points(), real);
        store_row(plane, row, real);
      }
    });
  }

  const FftConvolution& plan_;
  const ConvolutionAxes& axes_;
  std::array<Tile, max_rank> tiles_;
  Team& team_;
  T* workers_;
  T* block_;
};

template <class T>
FftConvolution<T>::FftConvolution(const ConvolutionAxes& axes, const Shape& block,
                                  std::size_t workers, Arena& arena, std::size_t kernels)
    : block_(block),
      workers_(workers),
      ffts_{{{block[0], arena}, {block[1], arena}, {points(), arena}}} {
  // An odd number of cache lines between rows and between planes spreads a column over the cache.
  constexpr std::size_t line = cache_line / sizeof(T);
  row_pitch_ = (ceil_div(block[2], line) | 1) * line;
  plane_pitch_ = ((block[1] * row_pitch_ / line) | 1) * line;
  batch_size_ = std::max(row_batch() * block[2], 2 * fft_batch * std::max(block[0], block[1]));
  block_size_ = block[0] * plane_pitch_ + (kernels > 1 ? block.size() + batch_size_ : 0);
  worker_size_ = 2 * batch_size_ + block[2];

  std::size_t blocks = 1;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    blocks *= axes[axis].tile_count(Direction::forward, block[axis]);
  }
  // Sharing a block sends all of it from core to core at every transposition, which pays only if
  // it is large.
  const std::size_t bytes = block_size_ * sizeof(T);
  block_each_ = kernels > 1 || bytes <= (std::size_t{256} << 10) ||
                (blocks >= workers && bytes <= (std::size_t{2} << 20));
  spectrum_ = arena.take<T>(kernels * block.size());
  twists_ = arena.take<T>(block[2]);
}

template <class T>
std::size_t FftConvolution<T>::row_batch() const {
  return block_[1] % fft_batch == 0 ? fft_batch : std::min<std::size_t>(block_[1], 4);
}

template <class T>
Status FftConvolution<T>::prepare(Team& team, const ConvolutionAxes& axes, const T* taps,
                                  T* scratch, std::size_t kernel) {
  bool planned =
      ffts_[2].plan(row_batch(), row_pitch_ / 2, scratch, scratch + workers_ * worker_size_);
  for (std::size_t axis = 0; axis < 2; ++axis) {
    if (block_[axis] == 1) continue;
    planned = planned && ffts_[axis].plan(fft_batch, block_[axis], scratch, scratch + batch_size_);
  }
  if (!planned) {
    return failure(Error::out_of_resources, "FFTW has no plan for blocks of %s",
                   text(block_).data());
  }
  for (std::size_t j = 0; j < points(); ++j) {
    const double angle = M_PI * static_cast<double>(j) / static_cast<double>(block_[2]);
    twists_[j] = static_cast<T>(std::cos(angle));
    twists_[points() + j] = static_cast<T>(std::sin(angle));
  }

  // Tap k acts at lag lead − k; negative lags wrap to the end of the block.
  const auto tap_at = [&](std::size_t axis, std::ptrdiff_t place) {
    const std::ptrdiff_t k = axes[axis].lead - place;
    return static_cast<std::size_t>(k >= 0 ? k : k + static_cast<std::ptrdiff_t>(block_[axis]));
  };
  const View<const T> all_taps(taps, taps_of(axes));
  const auto scale = static_cast<T>(2 / static_cast<double>(block_.size()));
  const auto load_row = [&](std::ptrdiff_t plane, std::ptrdiff_t row, T* line) {
    std::fill_n(line, block_[2], T{0});
    if (tap_at(0, plane) >= axes[0].taps() || tap_at(1, row) >= axes[1].taps()) return;
    const T* values = &all_taps(tap_at(0, plane), tap_at(1, row), 0);
    const auto lead = static_cast<std::size_t>(axes[2].lead);
    for (std::size_t k = 0; k < axes[2].taps(); ++k) {
      line[k <= lead ? lead - k : block_[2] + lead - k] = (k <= lead ? scale : -scale) * values[k];
    }
  };
  std::array<Tile, max_rank> whole;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    whole[axis].in = whole[axis].out = {0, static_cast<std::ptrdiff_t>(block_[axis])};
  }
  Job(*this, axes, whole, team, 0, scratch)
      .transform(load_row, false, [&](T* lines, std::size_t offset, std::size_t count) {
        std::copy_n(lines, 2 * count, spectrum_ + kernel * block_.size() + offset);
      });
  return {};
}

template <class T>
void FftConvolution<T>::apply(Team& team, const ConvolutionAxes& axes, Direction direction,
                              Source<T> source, T* out, T* scratch) const {
  Shape counts = block_;
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    counts[axis] = axes[axis].tile_count(direction, block_[axis]);
  }
  const auto convolve_block = [&](std::size_t index, Team& helpers, std::size_t worker) {
    std::array<Tile, max_rank> tiles;
    for (std::size_t axis = max_rank; axis-- > 0; index /= counts[axis]) {
      tiles[axis] = axes[axis].tile(direction, index % counts[axis], counts[axis]);
    }
    Job(*this, axes, tiles, helpers, worker, scratch).convolve(direction, source, out);
  };
  if (block_each_) {
    team.run(counts.size(), [&](std::size_t index, std::size_t worker) {
      Team alone;
      convolve_block(index, alone, worker);
    });
  } else {
    for (std::size_t index = 0; index < counts.size(); ++index) convolve_block(index, team, 0);
  }
}

template <class T>
void FftConvolution<T>::apply_mix(ConvolutionAxes axes, Direction direction, const Mix& mix,
                                  MixRow load, MixRow store, std::size_t worker, T* scratch) const {
  // The job counts from the first lit pixel, and so meets no edge.
  std::array<Tile, max_rank> tiles;
  std::array<std::ptrdiff_t, max_rank> origin{};
  for (std::size_t axis = 0; axis < max_rank; ++axis) {
    ConvolutionAxis& own = axes[axis];
    origin[axis] = mix.piece[axis].begin - own.trail;
    own.extent = mix.piece[axis].end + own.lead - origin[axis];
    tiles[axis] = {{own.trail, own.extent - own.lead}, own.whole()};
    if (direction == Direction::adjoint) std::swap(tiles[axis].in, tiles[axis].out);
  }
  std::size_t term = 0;
  const auto visit = [&](MixRow action, Span span, std::ptrdiff_t plane, std::ptrdiff_t row,
                         T* line) {
    action(term, origin[0] + plane, origin[1] + row, {origin[2] + span.begin, origin[2] + span.end},
           line + span.begin);
  };
  const auto load_row = [&](std::ptrdiff_t plane, std::ptrdiff_t row, T* line) {
    std::fill(line, line + tiles[2].in.begin, T{0});
    visit(load, tiles[2].in, plane, row, line);
    std::fill(line + tiles[2].in.end, line + block_[2], T{0});
  };
  const auto store_row = [&](std::ptrdiff_t plane, std::ptrdiff_t row, T* line) {
    visit(store, tiles[2].out, plane, row, line);
  };
  Team alone;
  Job job(*this, axes, tiles, alone, worker, scratch);
  const std::size_t axis = last_axis();
  const Fft<T>& fft = ffts_[axis];
  T* weighted = job.spare() + block_.size();
  // to = the weights of one of a term's kernels · from, or with `adds`, to += that.
  const auto weigh = [&](std::size_t which, const T* from, bool adds, T* to) {
    const double share = mix.share - static_cast<double>(axes[axis].trail) * mix.rise;
    ramp_lines(from, block_[axis], static_cast<T>(which == 0 ? 1 - share : share),
               static_cast<T>(which == 0 ? -mix.rise : mix.rise), adds, to);
  };
  const auto kernel = [&](std::size_t which, std::size_t offset) {
    return spectrum_ + mix.kernels[term][which] * block_.size() + offset;
  };
  const auto gather_light = [&](T* lines, T* room, std::size_t offset, std::size_t count) {
    T* sum = job.spare() + offset;
    for (std::size_t which = 0; which < mix.kernels_each; ++which) {
      if (mix.kernels_each > 1) weigh(which, lines, false, weighted);
      fft.forward(mix.kernels_each > 1 ? weighted : lines, room);
      if (term + which == 0) {
        multiply_complex<T>(room, kernel(which, offset), 1, count, sum);
      } else {
        multiply_add_complex<T>(room, kernel(which, offset), count, sum);
      }
    }
    if (term + 1 == mix.terms) fft.backward(sum, lines);
  };
  const auto deal_out = [&](T* lines, T* room, std::size_t offset, std::size_t count) {
    T* transformed = job.spare() + offset;
    if (term == 0) fft.forward(lines, transformed);
    for (std::size_t which = 0; which < mix.kernels_each; ++which) {
      multiply_complex<T>(transformed, kernel(which, offset), -1, count, room);
      fft.backward(room, mix.kernels_each > 1 ? weighted : lines);
      if (mix.kernels_each > 1) weigh(which, weighted, which > 0, lines);
    }
  };
  for (; term < mix.terms; ++term) {
    const bool reads = direction == Direction::forward || term == 0;
    const bool writes = direction == Direction::adjoint || term + 1 == mix.terms;
    if (reads) job.begin(load_row);
    if (direction == Direction::forward) {
      job.sweep_last(reads, writes, gather_light);
    } else {
      job.sweep_last(reads, writes, deal_out);
    }
    if (writes) job.finish(store_row);
  }
}

MLBPGD_INSTANTIATE_CLASS(FftConvolution)

}  // namespace mlbpgd::detail
