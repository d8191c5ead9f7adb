#pragma once

#include "host/compute/trial_matrices.hpp"

namespace eegsweep::host {

/// What a job needs of its trials.
struct JobInputs {
  std::set<Input> all;
  /// Those of which its methods take nothing but means and projections, and that may so be compact.
  std::set<Input> compact;
};

/// The trial matrices of a job, in parts that each have all the inputs of some trial sets.
///
/// The windows of a band share their filtering and their blocks of samples, but all their matrices together
/// would pass through main memory several times. So where it takes no more memory, a job keeps only its
/// covariances, and makes each part when it is needed, which then stays in the processor's cache. Any other
/// job has one part.
class JobMatrices {
 public:
  JobMatrices(Context& context, SessionLoader& loader, const JobInputs& inputs);

  /// Consecutive windows share a part.
  int part_of(const TrialSet& trials) const;
  /// They last until another part is asked for.
  const TrialMatrices& of(int part);

 private:
  Context& context_;
  /// Both are empty if there is one part.
  std::vector<std::set<Input>> parts_;
  CovariancesByCohort covariances_;
  TrialMatrices matrices_;
  int part_in_hand_ = -1;
};

}  // namespace eegsweep::host
