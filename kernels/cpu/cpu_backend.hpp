#pragma once

#include <memory>
#include <string>
#include <vector>

#include "kernels/backend.hpp"

namespace eegsweep::kernels {

/// The instruction sets that both this build and this processor have, the widest first. They are
/// among "avx512", "avx2" and "baseline".
std::vector<std::string> supported_instruction_sets();

/// The vectorised, threaded back end. `instruction_set` is a supported one, or empty for the widest.
std::unique_ptr<Backend> make_cpu_backend(Precision precision, const std::string& instruction_set = "");

/// In place, and vectorised, for numbers in main memory. What is not a positive normal number becomes NaN.
void take_logarithms(std::span<double> values);

}  // namespace eegsweep::kernels
