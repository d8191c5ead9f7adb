#pragma once

#include "host/plan/study.hpp"

namespace eegsweep::host {

const char* version();
/// Differs between any two builds whose code differs.
const std::string& build_fingerprint();

/// As the provenance "finished" has it.
std::string present_time();

/// What a reader needs to know to repeat a run, as it is when the run begins.
std::map<std::string, std::string> provenance_of(const Study& study, const kernels::Backend& backend,
                                                 int threads);

}  // namespace eegsweep::host
