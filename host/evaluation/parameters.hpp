#pragma once

#include "host/config/parameter.hpp"
#include "host/data/cohort.hpp"
#include "host/evaluation/split.hpp"

namespace eegsweep::host {

/// The keys of [evaluation].
std::vector<Parameter> evaluation_parameters();

InnerFolds inner_folds_of(const EvaluationSpec& spec);
TimeCourse time_course_of(const EvaluationSpec& spec);

/// Refuses keys that contradict each other.
void check_keys_agree(const EvaluationSpec& spec);

}  // namespace eegsweep::host
