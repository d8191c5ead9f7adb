#pragma once

#include <mutex>

#include "host/engine/footprint.hpp"

namespace eegsweep::host {

struct Context;

/// The sessions outside `cohort` that a method may borrow from. They are of its data set, and none is ever
/// tested with it.
std::vector<std::pair<const Population*, int>> lending_sessions(const Study& study, const Cohort& cohort,
                                                                Loan loan);

/// What methods borrow from outside their cohort, on the channels of the borrower's recipe, stacked at its
/// shifts. Several threads may use it at once.
class Library {
 public:
  explicit Library(const Study& study) : study_(study) {}

  /// Leaves out the sessions that lack one of the channels or classes, or have another rate under an
  /// embedding.
  std::vector<Lender> lenders(Context& context, const Input& input);
  /// The covariance of the recipe's recording of artefacts, after the band-pass.
  Matrix artefacts(Context& context, const Input& input) const;

 private:
  using Lenders = std::shared_ptr<const std::vector<Lender>>;

  /// One for each session of the input's cohort.
  Lenders summaries(Context& context, const Input& input);

  const Study& study_;
  std::mutex mutex_;
  std::map<Input, Lenders> kept_;
  double kept_bytes_ = 0;
};

}  // namespace eegsweep::host
