#pragma once

#include <filesystem>

namespace eegsweep::kernels {

/// Where an optional module lies: beside the program or library that holds this code, or in the folder
/// "eegsweep" there.
std::filesystem::path module_path(const char* file_name);

/// The linker's build ID, as bytes, of the program, library or module into which this function is linked.
std::string own_build_id();

}  // namespace eegsweep::kernels
