// Reconstructs a range of slices with one axis and one weight, several slices at a time.
#pragma once

#include <optional>

#include "cli/axis.hpp"
#include "cli/job_output.hpp"
#include "cli/preview.hpp"
#include "mlbpgd/tomography.hpp"

namespace mlbpgd::cli {

template <class T>
class VolumeJob {
 public:
  struct Setup {
    /// Its axis and its mask are set for each slice.
    Tomography<T> problem;
    Options options;
    Axis axis;
    std::size_t from;
    std::size_t count;
    /// A mask for each slice of the whole stack, and a start for each of the range.
    std::optional<Stack> masks;
    std::optional<Stack> starts;
  };

  /// Throws the plan's refusal.
  VolumeJob(Setup setup, Sinograms& sinograms, Session& session);

  /// Returns the count of slices written: all of them, unless the session was interrupted.
  std::size_t run(JobOutput<T>& output);

  const std::optional<Preview>& preview() const { return preview_; }
  /// The rays that the flat and dark fields masked.
  std::size_t unlit() const { return unlit_; }

 private:
  struct Slice {
    RawSinogram<T> raw;
    std::vector<T> mask;
    /// The start, and then the result.
    std::vector<T> pixels;
    Session::Trace trace;
    std::optional<Preview> preview;
    Summary summary;
    std::string warning;
  };
  struct Worker {
    std::vector<std::uint8_t> mask;
    std::optional<Solver<T>> solver;
    double center = 0;
  };

  Result<Solver<T>> plan_for(Worker& worker, double center) const;
  /// The median weight of a few slices, the same ones whatever the range.
  void settle_weight();
  void load(std::size_t slice, Slice& into);
  /// Plans anew if the axis has moved.
  Solver<T>& solver_for(std::size_t slice, const Slice& loaded, Worker& worker) const;
  void solve(std::size_t slice, Slice& loaded, Worker& worker, bool previewed);
  Preview preview_of(std::size_t slice, const View<const T>& sinogram, const View<const T>& image,
                     const Worker& worker) const;
  void account(const PartRecord& part, const Session::Trace& trace);

  Setup setup_;
  Sinograms& sinograms_;
  Session& session_;
  std::vector<Worker> workers_;
  std::optional<Preview> preview_;
  std::size_t unlit_ = 0;
};

}  // namespace mlbpgd::cli
