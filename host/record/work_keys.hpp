#pragma once

#include "host/plan/study.hpp"

namespace eegsweep::host {

/// Of every parameter, band and channel.
std::string key_of(const Configuration& configuration);

/// What names a study's work. Between them, the keys of a step change with anything that can change its
/// result: the program, the back end with its build and precision, every sample and label, borrowed ones too,
/// the fold, and every parameter. They change with nothing else, so that a study can grow.
class WorkKeys {
 public:
  /// These are as in `reports::OutlinedEvaluation`.
  struct OfEvaluation {
    std::string work_key;
    std::vector<std::uint64_t> fold_ids = {}, shuffle_ids = {};
    std::map<int, std::uint64_t> borrowing_keys = {};
  };

  WorkKeys(const Study& study, const kernels::Backend& backend);

  const OfEvaluation& of(const Assignment& assignment) const { return of_evaluations_[assignment.number]; }
  std::uint64_t of(int configuration) const { return of_configurations_[configuration]; }
  std::uint64_t of(const Assignment& assignment, int configuration) const;

 private:
  void add_borrowing_keys(const Study& study);

  std::vector<OfEvaluation> of_evaluations_;
  std::vector<std::uint64_t> of_configurations_;
};

/// Of the recordings and the cues of the sessions that it tests, whatever the window.
std::string data_key_of(const Evaluation& evaluation);

}  // namespace eegsweep::host
