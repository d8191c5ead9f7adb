#pragma once

// The self-test's problems for the operations on tables of features.

#include "kernels/fold_tables.hpp"

namespace eegsweep::kernels {

/// In the back end's own memory, or else in main memory with `learner` or the back end's.
FoldTables tables_on(Backend& backend, const Folds& folds, std::span<const FeatureColumns> parts,
                     const Learner* learner = nullptr);

/// All the numbers of all the tables. Nothing if a problem failed.
std::vector<double> numbers_in(const HostTables& tables);

/// The test trials' scores under a linear model. A logistic model's several scores are taken against the
/// first, since they are defined only up to a shared term. Nothing if a problem failed.
std::vector<double> test_scores_of(const FoldTables& tables, LinearOptions options);

/// The results of every operation on seeded problems, whose features come from matrices of order n. Nothing
/// if a problem failed.
std::vector<double> exercise_decoders(Backend& backend, Index n, const Learner* learner);

/// What `Backend::extreme_filters` keeps of seeded filters of order n.
std::vector<double> exercise_extreme_filters(Backend& backend, Index n);

}  // namespace eegsweep::kernels
