#pragma once

#include "host/compute/decoders.hpp"
#include "reports/store/results.hpp"

namespace eegsweep::host {

/// A row's cells by column.
using Cells = std::map<std::string, std::string>;

reports::EvaluationRecord record_of(const Evaluation& evaluation, int permutations);

/// Compares one outcome for each split with the test labels, and fills the cells of the scores.
/// `place` is the row's position among its evaluation's configurations.
reports::RowDetails score(const Learner& learner, const Evaluation& evaluation,
                          const std::vector<Outcome>& outcomes, int place, Cells& cells);

}  // namespace eegsweep::host
