// The objective at each iteration, of a job that may be solved in parts.
#pragma once

#include <cstddef>
#include <vector>

namespace mlbpgd::cli {

/// Channels, slices and tiles are solved one after another. Their history reads as if they had run
/// side by side: entry k sums iteration k + 1 of each, and a part that has ended keeps its value.
class History {
 public:
  struct Entry {
    double objective = 0;
    /// What this iteration took, with whatever led up to it.
    double seconds = 0;
    /// Whether any part took a coarse correction.
    bool corrected = false;
  };

  /// Up to `room` iterations are added without allocating.
  explicit History(std::size_t room) { entries_.reserve(room); }

  /// The next iteration of the current part.
  void add(const Entry& iteration) {
    if (length_ == entries_.size()) entries_.push_back({ended_total_, 0, false});
    Entry& entry = entries_[length_++];
    entry.objective += iteration.objective;
    entry.seconds += iteration.seconds;
    entry.corrected = entry.corrected || iteration.corrected;
    latest_ = iteration.objective;
  }

  void end_part() {
    for (std::size_t k = length_; k < entries_.size(); ++k) entries_[k].objective += latest_;
    ended_total_ += latest_;
    latest_ = 0;
    length_ = 0;
  }

  const std::vector<Entry>& entries() const { return entries_; }

 private:
  std::vector<Entry> entries_;
  double ended_total_ = 0;
  // Of the current part.
  double latest_ = 0;
  std::size_t length_ = 0;
};

}  // namespace mlbpgd::cli
