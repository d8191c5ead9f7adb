#pragma once

#include "host/plan/study.hpp"

namespace eegsweep::host {

const char* version();
/// Differs between any two builds whose code differs.
const std::string& build_fingerprint();

/// What a reader needs to know to repeat a run.
std::map<std::string, std::string> provenance_of(const Study& study, const kernels::Backend& backend,
                                                 int threads, double seconds);

}  // namespace eegsweep::host
