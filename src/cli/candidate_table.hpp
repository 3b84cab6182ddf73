// A design's candidates and kept runs as the user's files hold them, and the runs chosen from them.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "cli/session.hpp"
#include "io/table/table.hpp"
#include "mlbpgd/design.hpp"

namespace mlbpgd::cli {

class CandidateTable {
 public:
  /// `kept_path` may be empty. Its columns are found by name, or else by their order.
  CandidateTable(const std::string& path, const std::string& kept_path, Regression model,
                 Session& session);

  /// It refers to this object.
  Design problem(std::size_t runs) const;
  bool has_categories() const;
  /// Such as "dose, time, batch (3 categories)".
  const std::string& factor_names() const { return factor_names_; }

  /// The kept runs, and then each candidate as often as `counts` says, in the user's columns.
  io::Table runs(const std::vector<double>& counts) const;

 private:
  void name_columns();
  void append_kept(const std::string& path, Session& session);
  void code_factors(Session& session);
  void label_kept_runs();
  const double* values() const {
    return (model_ == Regression::none ? table_.values : coded_).data();
  }

  Regression model_;
  /// The candidates, and then the kept runs.
  io::Table table_;
  std::size_t candidates_ = 0;
  bool has_header_ = false;
  /// With a model, the same rows as factors: the numbers, and then the codes of the categories.
  std::vector<double> coded_;
  std::size_t width_ = 0;
  std::vector<std::uint8_t> categorical_;
  std::string factor_names_;
};

}  // namespace mlbpgd::cli
