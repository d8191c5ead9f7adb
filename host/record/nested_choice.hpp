#pragma once

#include "host/compute/decoders.hpp"

namespace eegsweep::host {

/// For each fold of a search, the configuration that scores best within the training trials, and
/// its outcome on the test trials. Ties go to the earlier configuration, in whatever order they are offered.
class NestedChoice {
 public:
  explicit NestedChoice(const NestedSearch& search) : awaited_(search.configurations.size()) {}

  /// Both have one entry for each fold. Returns true once every configuration has been offered.
  bool offer(int configuration, const std::vector<double>& inner_scores,
             const std::vector<Outcome>& outcomes);

  const std::vector<int>& winners() const { return winners_; }
  const std::vector<Outcome>& outcomes() const { return outcomes_; }

 private:
  std::size_t awaited_;
  std::vector<long> merits_;
  std::vector<int> winners_;
  std::vector<Outcome> outcomes_;
};

}  // namespace eegsweep::host
