#pragma once

#include <filesystem>

namespace eegsweep::kernels {

/// Where an optional module lies: beside the program or library that holds this code, or in the folder
/// "eegsweep" there.
std::filesystem::path module_path(const char* file_name);

}  // namespace eegsweep::kernels
