// For tests of the C interface.
#pragma once

#include <mlbpgd/mlbpgd.h>

#include <boost/test/unit_test.hpp>
#include <string>

namespace mlbpgd::testing {

class OwnedSolver {
 public:
  OwnedSolver() = default;
  OwnedSolver(const OwnedSolver&) = delete;
  OwnedSolver& operator=(const OwnedSolver&) = delete;
  ~OwnedSolver() { mlbpgd_free(solver_); }

  mlbpgd_solver* get() const { return solver_; }

  /// For a plan function to fill.
  mlbpgd_solver** address() {
    mlbpgd_free(solver_);
    solver_ = nullptr;
    return &solver_;
  }

 private:
  mlbpgd_solver* solver_ = nullptr;
};

inline void require_ok(const mlbpgd_status& status) {
  BOOST_REQUIRE_MESSAGE(status.error == MLBPGD_OK, status.message);
}

inline void check_refusal(const mlbpgd_status& status, int error, const std::string& cause) {
  const std::string message = status.message;
  BOOST_TEST(status.error == error, status.error << ": " << message);
  BOOST_TEST(message.find(cause) != std::string::npos, message << " lacks " << cause);
}

}  // namespace mlbpgd::testing
