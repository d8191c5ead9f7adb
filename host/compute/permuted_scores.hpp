#pragma once

#include "host/compute/cross_validator.hpp"
#include "host/plan/shares.hpp"

namespace eegsweep::host {

/// For each item, its score on each of the study's shuffles of the labels; NaN where it failed. The folds are
/// drawn anew for each shuffle, as they were for the true labels. The trials' matrices see no label and are
/// the validator's own, so a shuffle costs only the fits. Where the folds see none either, features that
/// need no labels are kept too.
std::vector<std::vector<double>> permuted_scores(const Study& study, const std::vector<Item>& items,
                                                 const CrossValidator& validator);

}  // namespace eegsweep::host
