#pragma once

#include <typeinfo>

#include "tests/emulator/ptx/program.hpp"

namespace eegsweep::emulator::ptx {

/// What nvcc made of every kernel in this build, by the `name_of` its argument's type.
const std::map<std::string, Kernel>& compiled_kernels();
std::string name_of(const std::type_info& type);

}  // namespace eegsweep::emulator::ptx
