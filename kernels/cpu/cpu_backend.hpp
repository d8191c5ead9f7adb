#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// The instruction sets that both this build and this processor have, the widest first. They are
/// among "avx512", "avx2" and "baseline".
std::vector<std::string> supported_instruction_sets();

/// The one that the variable EEGSWEEP_SIMD names, or else the widest. Whatever takes no instruction set uses
/// it.
std::string default_instruction_set();

/// The vectorised, threaded back end. `instruction_set` is a supported one, or empty for the default.
std::unique_ptr<Backend> make_cpu_backend(Precision precision, const std::string& instruction_set = "");

/// That back end's learner, which every thread may share.
const Learner& cpu_learner(const std::string& instruction_set = "");

/// The back end's own learner, or else that one.
inline const Learner& learner_of(const Backend& backend) {
  return backend.learner() != nullptr ? *backend.learner() : cpu_learner();
}

}  // namespace eegsweep::kernels
