#pragma once

#include "host/compute/job.hpp"
#include "host/record/work_keys.hpp"

namespace eegsweep::host {

/// Turns what a back end computed into work as it is stored. Any thread may call it.
class WorkEncoder {
 public:
  /// The study must outlive it.
  WorkEncoder(const Study& study, const kernels::Backend& backend);

  const WorkKeys& keys() const { return keys_; }
  /// One for each bundle.
  std::vector<reports::WorkBlock> encode(std::span<const Bundle> batch, const FinishedBatch& finished) const;

 private:
  void add_outcomes(const Bundle& bundle, int configuration, const FinishedWork& work,
                    reports::FoldResult& result, std::string& bytes) const;
  void add_scores(const Bundle& bundle, int configuration, std::span<const double> scores,
                  std::string& bytes) const;

  const Study& study_;
  WorkKeys keys_;
  bool is_float32_;
};

}  // namespace eegsweep::host
