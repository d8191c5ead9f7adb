#pragma once

#include <filesystem>
#include <string>

namespace eegsweep::kernels {

/// A library's handle, or else why there is none.
struct OpenedLibrary {
  void* handle = nullptr;
  std::string error;
};

/// Loads a library that needs NVIDIA's. Those that the system's loader does not find are looked for in pip's
/// `nvidia` packages, in conda's environment and in CUDA toolkits, but never in the working folder.
OpenedLibrary open_with_nvidia_libraries(const std::filesystem::path& library);

}  // namespace eegsweep::kernels
