#pragma once

#include "host/compute/job.hpp"

namespace eegsweep::host {

/// The bytes suit this build of the program alone, as the keys do.
std::string encode(const FinishedWork& work);
FinishedWork decode(std::string_view bytes);

/// Of every parameter, band and channel.
std::string key_of(const Configuration& configuration);

/// Keys that change with anything that can change a result: the program, the back end with its build and
/// precision, every sample and label, borrowed ones too, the folds, and every parameter.
class WorkKeys {
 public:
  WorkKeys(const Study& study, const kernels::Backend& backend);

  std::string of(const Assignment& assignment, int configuration) const {
    const auto extra = of_extra_data_.find({assignment.evaluation.trials->cohort, configuration});
    return of_assignments_.at(&assignment) + of_configurations_[configuration] +
           (extra != of_extra_data_.end() ? extra->second : "");
  }

 private:
  std::map<const Assignment*, std::string> of_assignments_;
  std::vector<std::string> of_configurations_;
  std::map<std::pair<const Cohort*, int>, std::string> of_extra_data_;
};

}  // namespace eegsweep::host
