#pragma once

#include <mutex>

#include "host/plan/footprint.hpp"

namespace eegsweep::host {

struct Context;

/// The sessions outside `cohort` that a method may borrow from. They are of its data set, and none is ever
/// tested with it.
std::vector<std::pair<const Population*, int>> source_sessions(const Study& study, const Cohort& cohort,
                                                                ExtraData extra_data);

/// What methods borrow from outside their cohort, on the channels of the borrower's spec, stacked at its
/// shifts. Several threads may use it at once.
class SourceSubjects {
 public:
  explicit SourceSubjects(const Study& study) : study_(study) {}

  /// Leaves out the sessions that lack one of the channels or classes, or have another rate under an
  /// embedding.
  std::vector<SourceSession> sources(Context& context, const Input& input);
  /// The covariance of the spec's recording of artefacts, after the band-pass.
  Matrix artefacts(Context& context, const Input& input) const;

 private:
  using Sources = std::shared_ptr<const std::vector<SourceSession>>;

  /// One for each session of the input's cohort.
  Sources summaries(Context& context, const Input& input);

  const Study& study_;
  std::mutex mutex_;
  std::map<Input, Sources> kept_;
  double kept_bytes_ = 0;
};

}  // namespace eegsweep::host
