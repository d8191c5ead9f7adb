#pragma once

// The self-test's problems for a back end's learner.

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// For each problem in turn, the selected columns if any are dropped, and then the test trials' scores: by
/// the back end's device learner, or else by `learner` or its own. A logistic model's several scores are
/// taken against the first, since they are defined only up to a shared term. Nothing if a problem failed.
std::vector<double> decoded_on(Backend& backend, const FoldFeatures& features, const DecoderRule& rule,
                               const Learner* learner = nullptr);

/// Those of seeded problems whose features come from matrices of order n, under rules that between them run
/// every stage. Nothing if a problem failed.
std::vector<double> exercise_decoders(Backend& backend, Index n, const Learner* learner);

/// The filters that each rule keeps of seeded ones of order n.
std::vector<double> exercise_filter_rules(Backend& backend, Index n);

}  // namespace eegsweep::kernels
