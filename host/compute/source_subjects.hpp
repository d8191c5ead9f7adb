#pragma once

#include <mutex>

#include "host/plan/footprint.hpp"

namespace eegsweep::host {

struct Context;

/// What methods borrow from outside their cohort, on the channels of the borrower's spec, stacked at its
/// shifts. Several threads may use it at once, and one of them at a time reads and filters a source.
class SourceSubjects {
 public:
  /// Past `cache_bytes`, a source is read and filtered again for each subject that borrows from it.
  SourceSubjects(const Study& study, double cache_bytes) : study_(study), free_bytes_(cache_bytes) {}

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
  double free_bytes_;
};

}  // namespace eegsweep::host
