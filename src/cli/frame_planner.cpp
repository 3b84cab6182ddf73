#include "cli/frame_planner.hpp"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <set>
#include <thread>

#include "cli/precisions.hpp"
#include "core/volume.hpp"

namespace mlbpgd::cli {
namespace {

/// Planning takes some tens of nanoseconds for each entry of the PSF.
constexpr std::size_t quickly_planned_entries = std::size_t{1} << 20U;

template <class T>
Solver<T> accepted(Result<Solver<T>> planned) {
  if (!planned) throw InputError(planned.message());
  return std::move(*planned);
}

/// The file has all channels of one cell together, and a plan wants all cells of one channel.
template <class T>
std::vector<T> listed_by_channel(std::vector<T> values, std::size_t cells, Layout& layout) {
  if (cells <= 1) return values;
  Layout channels = layout;
  const auto size = static_cast<std::ptrdiff_t>(cells * layout.shape.size());
  std::ptrdiff_t total = size;
  for (std::size_t axis = layout.across.size(); axis-- > 0;) {
    if (layout.across[axis].stride == 0) {
      channels.across[axis].extent = 1;
    } else {
      layout.across[axis].stride = total;
      total *= static_cast<std::ptrdiff_t>(layout.across[axis].extent);
    }
  }
  std::vector<T> listed;
  listed.reserve(static_cast<std::size_t>(total));
  for (std::size_t i = 0; i < channels.frame_count() * cells; ++i) {
    const View<T> psf = channels.view(&values[i % cells * (values.size() / cells)], i / cells);
    detail::for_elements(detail::as_volume(psf),
                         [&](const Index& /*at*/, T value) { listed.push_back(value); });
  }
  layout.shape[0] *= cells;
  layout.strides = View<T>(nullptr, layout.shape).strides();
  return listed;
}

}  // namespace

template <class T>
FramePlanner<T>::FramePlanner(const Deconvolution<T>& problem, std::vector<T> psf, Layout layout)
    : problem_(problem),
      psf_(std::make_shared<const std::vector<T>>(
          listed_by_channel(std::move(psf), problem.psf_grid.cells().size(), layout))),
      layout_(std::move(layout)) {}

template <class T>
bool FramePlanner<T>::is_slow() const {
  return layout_.shape.size() > quickly_planned_entries;
}

template <class T>
std::optional<std::size_t> FramePlanner<T>::workspace_bytes(Options options) const {
  if (is_slow()) return {};
  options.memory_budget = 0;
  std::size_t most = 0;
  std::set<std::ptrdiff_t> seen;
  for (std::size_t frame = 0; frame < layout_.frame_count(); ++frame) {
    if (!seen.insert(layout_.offset(frame)).second) continue;
    Deconvolution<T> problem = problem_;
    problem.psf = layout_.view(psf_->data(), frame);
    most = std::max(most, mlbpgd::workspace_bytes(problem, options));
  }
  return most;
}

template <class T>
std::optional<Solver<T>> FramePlanner<T>::plan(std::size_t frame,
                                               const View<const std::uint8_t>& mask,
                                               const View<const T>& background,
                                               const Options& options,
                                               const Session& session) const {
  Deconvolution<T> problem = problem_;
  problem.psf = layout_.view(psf_->data(), frame);
  problem.mask = mask;
  problem.background_image = background;
  // Before the solves begin, a signal simply ends the process.
  const bool must_watch = session.has_begun() || std::isfinite(session.seconds_left());
  if (!is_slow() || !must_watch) return accepted(mlbpgd::plan(problem, options));

  const auto is_wanted = [&] { return !Session::interrupted() && session.seconds_left() > 0; };
  if (!is_wanted()) return {};
  struct Outcome {
    std::optional<Result<Solver<T>>> planned;
    std::atomic<bool> ready{false};
  };
  const auto outcome = std::make_shared<Outcome>();
  std::thread([outcome, problem, options, psf = psf_] {
    outcome->planned = mlbpgd::plan(problem, options);
    outcome->ready = true;
  }).detach();
  while (!outcome->ready && is_wanted()) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  if (!outcome->ready || !outcome->planned) return {};
  return accepted(std::move(*outcome->planned));
}

#define INSTANTIATE(T) template class FramePlanner<T>;
MLBPGD_CLI_PRECISIONS(INSTANTIATE)

}  // namespace mlbpgd::cli
