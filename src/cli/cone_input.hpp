// A cone-beam scan on disk, as the library reads it.
#pragma once

#include <exception>
#include <optional>

#include "cli/session.hpp"
#include "cli/sinograms.hpp"
#include "mlbpgd/cone.hpp"

namespace mlbpgd::cli {

/// Carries an exception past the library, whose callbacks only tell that they have failed.
class DeferredError {
 public:
  template <class Work>
  bool guard(Work work) {
    try {
      work();
    } catch (...) {
      if (!error_) error_ = std::current_exception();
    }
    return !error_;
  }
  /// Throws that exception, or else the refusal.
  void require(const Status& status) const;

 private:
  std::exception_ptr error_;
};

/// `scan` is that of the flags.
ConeScan cone_of(const ScanFlags& geometry, const Scan& scan, std::size_t rows);
/// --size, or else the field of view.
Shape volume_shape(const ScanFlags& geometry, const ConeScan& cone);

template <class T>
class ConeInput {
 public:
  /// Finds the axis if the flags ask for it, and reports it. The flags must outlive it.
  ConeInput(const SinogramFiles& files, const ScanFlags& geometry, const std::string& mask,
            Session& session);

  /// A TileReader of line integrals, for one row of the panel.
  bool operator()(const Index& origin, View<T> tile);
  /// The rays that the flat and dark fields have masked since the last call.
  std::size_t take_unlit();

  Sinograms sinograms;
  ConeScan cone;
  DeferredError errors;

 private:
  Stack open_panel_mask(const std::string& path) const;

  std::optional<Stack> masks_;
  /// For each row, since some are read twice.
  std::vector<std::size_t> unlit_;
};

}  // namespace mlbpgd::cli
