#include "design/candidates.hpp"

#include "core/failure.hpp"

namespace mlbpgd::detail {

Status Candidates::check_rank(std::size_t rank, const char* advice) const {
  if (rank >= parameters) return {};
  return failure(Error::invalid_argument,
                 "the %zu candidates have rank %zu, but there are %zu parameters; %s", count, rank,
                 parameters, advice);
}

}  // namespace mlbpgd::detail
