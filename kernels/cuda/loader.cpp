#include <dlfcn.h>

#include <cstdlib>
#include <filesystem>

#include "kernels/checked_backend.hpp"
#include "kernels/cuda/module.hpp"
#include "kernels/module_path.hpp"

namespace eegsweep::kernels {
namespace {

struct Loaded {
  const CudaModule* module = nullptr;
  std::string obstacle;
};

Loaded load() {
  const char* named = std::getenv("EEGSWEEP_CUDA_MODULE");
  std::error_code ignored;
  const std::filesystem::path beside = module_path("libeegsweep_cuda.so");
  if (named == nullptr) {
    if (dlopen("libcuda.so.1", RTLD_LAZY) == nullptr) return {nullptr, "no NVIDIA driver is installed"};
    if (!std::filesystem::exists(beside, ignored))
      return {nullptr, "this program was built without the CUDA toolkit"};
  }
  // It stays loaded: back ends and exceptions refer to its code.
  void* library = dlopen(named != nullptr ? named : beside.c_str(), RTLD_NOW | RTLD_LOCAL);
  void* entry = library != nullptr ? dlsym(library, "eegsweep_cuda_module") : nullptr;
  if (entry == nullptr) return {nullptr, std::string("the CUDA module cannot be loaded: ") + dlerror()};
  const CudaModule* module = reinterpret_cast<decltype(&eegsweep_cuda_module)>(entry)();
  if (std::string(module->version) != EEGSWEEP_VERSION)
    return {nullptr, std::string("the CUDA module belongs to version ") + module->version};
  return {module, ""};
}

const Loaded& loaded() {
  static const Loaded once = load();
  return once;
}

}  // namespace

GpuSurvey survey_gpus() {
  if (loaded().module == nullptr) return {{}, loaded().obstacle, ""};
  try {
    return loaded().module->survey();
  } catch (const std::runtime_error& error) {
    return {{}, error.what(), ""};
  }
}

std::unique_ptr<Backend> make_cuda_backend(const CudaOptions& options) {
  if (loaded().module == nullptr) throw std::runtime_error(loaded().obstacle);
  return with_dimension_checks(loaded().module->make_backend(options));
}

}  // namespace eegsweep::kernels
