// Reconstructs a range of slices with the settings of their whole volume, several slabs at a time.
#pragma once

#include <array>
#include <optional>

#include "cli/job_output.hpp"
#include "cli/preview.hpp"
#include "cli/sinograms.hpp"
#include "io/samples.hpp"
#include "job/scan_survey.hpp"

namespace mlbpgd::cli {

/// In the order of ScanMethod.
inline constexpr std::array method_names{"iterative", "fbp", "filtered", "multilevel"};

template <class T>
class VolumeJob {
 public:
  struct Setup {
    /// Of one slice. Its shape is set once the axis is known.
    Tomography<T> problem;
    Options options;
    job::Volume volume;
    std::size_t from;
    std::size_t count;
    /// A mask for each slice of the whole stack, and a start for each of the range.
    std::optional<Stack> masks;
    std::optional<Stack> starts;
  };

  /// Surveys the volume.
  VolumeJob(Setup given, Sinograms& sinograms, Session& session);
  /// Shares out the threads, and throws the plan's refusal.
  void prepare();

  /// Returns the count of slices written: all of them, unless the session was interrupted.
  std::size_t run(JobOutput<T>& output);

  Setup setup;
  std::optional<Preview> preview;
  /// The rays that the flat and dark fields masked.
  std::size_t unlit = 0;

 private:
  struct Part {
    job::Slab slab;
    /// Of the slices that are read. `rays` takes the place of `raw`.
    RawSlab<T> raw;
    std::vector<T> rays;
    std::vector<std::uint8_t> mask;
    std::vector<std::size_t> unlit;
    /// Of those that are solved: the start, and then the result.
    std::vector<T> pixels;
    /// Of those that are kept.
    std::vector<Summary> summaries;
    Session::Trace trace;
    std::optional<Preview> preview;
    std::string warning;
    LevelTable levels;
  };
  struct Worker {
    std::vector<std::uint8_t> mask;
    /// It serves one plan after another, since fresh pages cost a tenth of a solve.
    io::Bytes workspace;
    std::size_t bytes = 0;
    std::optional<Solver<T>> solver;
    std::size_t slices = 0;
    double center = 0;
  };

  void survey();
  /// work(part, worker) for a slab of each of the survey's slices, on all threads.
  template <class Work>
  auto sample(const job::ScanSurvey& survey, Work work);
  void load(const job::Slab& slab, Part& into);
  /// Makes the part's `rays`, and returns those of the slices that are solved.
  View<const T> line_integrals(Part& part) const;
  /// Plans anew if the slab's depth or axis has changed.
  Solver<T>& solver_for(const job::Slab& slab, const Part& part, Worker& worker) const;
  void solve(Part& part, Worker& worker, const JobOutput<T>& output);
  Preview preview_of(std::size_t slice, const Part& part) const;
  void account(const PartRecord& record, const Session::Trace& trace);

  Sinograms& sinograms_;
  Session& session_;
  std::vector<Worker> workers_;
  /// The slices that were read last, for the halo of the next slab.
  RawSlab<T> latest_;
};

}  // namespace mlbpgd::cli
