#include <dlfcn.h>

#include <cstdlib>
#include <filesystem>

#include "kernels/checked_backend.hpp"
#include "kernels/cuda/library_search.hpp"
#include "kernels/cuda/module.hpp"
#include "kernels/module_path.hpp"

namespace eegsweep::kernels {
namespace {

/// The files of the modules that are worth trying, with the best first, or else why there is none.
struct ModuleFiles {
  std::vector<std::filesystem::path> files;
  std::string obstacle;
  bool has_driver = true;
};

/// As in 12080 for CUDA 12.8, or zero if the driver does not say.
int newest_cuda_of(void* driver) {
  int version = 0;
  const auto ask = reinterpret_cast<int (*)(int*)>(dlsym(driver, "cuDriverGetVersion"));
  return ask != nullptr && ask(&version) == 0 ? version : 0;
}

ModuleFiles find_modules() {
  if (const char* named = std::getenv("EEGSWEEP_CUDA_MODULE")) return {{named}, ""};

  void* driver = dlopen("libcuda.so.1", RTLD_LAZY);
  if (driver == nullptr) {
    const std::string error = dlerror();
    return {.files = {}, .obstacle = "no NVIDIA driver is installed (" + error + ")", .has_driver = false};
  }

  // The bundle and the wheel have a second module, for machines whose driver or libraries are of CUDA 12.
  ModuleFiles found;
  std::error_code ignored;
  for (const char* name : {"libeegsweep_cuda.so", "libeegsweep_cuda12.so"}) {
    if (std::filesystem::exists(module_path(name), ignored)) found.files.push_back(module_path(name));
  }
  constexpr int kCuda13 = 13'000;
  if (found.files.size() == 2 && newest_cuda_of(driver) < kCuda13) found.files.erase(found.files.begin());
  if (found.files.empty()) found.obstacle = "this program was built without the CUDA toolkit";
  return found;
}

const ModuleFiles& module_files() {
  static const ModuleFiles once = find_modules();
  return once;
}

struct Loaded {
  const CudaModule* module = nullptr;
  std::string obstacle;
};

/// It stays loaded: back ends and exceptions refer to its code.
Loaded load(const std::filesystem::path& file) {
  const std::string refusal = "the CUDA module " + file.filename().string() + " cannot be loaded: ";
  const OpenedLibrary library = open_with_nvidia_libraries(file);
  if (library.handle == nullptr) return {nullptr, refusal + library.error};

  void* entry = dlsym(library.handle, "eegsweep_cuda_module");
  if (entry == nullptr) return {nullptr, refusal + dlerror()};
  const CudaModule* module = reinterpret_cast<decltype(&eegsweep_cuda_module)>(entry)();
  if (std::string(module->version) != EEGSWEEP_VERSION)
    return {nullptr, refusal + "it belongs to version " + module->version};
  return {module, ""};
}

Loaded load_first() {
  std::string obstacles = module_files().obstacle;
  for (const std::filesystem::path& file : module_files().files) {
    Loaded attempt = load(file);
    if (attempt.module != nullptr) return attempt;
    obstacles += (obstacles.empty() ? "" : "; ") + attempt.obstacle;
  }
  return {nullptr, obstacles};
}

const Loaded& loaded() {
  static const Loaded once = load_first();
  return once;
}

const CudaModule& loaded_module() {
  if (loaded().module == nullptr) throw std::runtime_error(loaded().obstacle);
  return *loaded().module;
}

}  // namespace

std::string obstacle_before_loading() { return module_files().obstacle; }

GpuSurvey survey_gpus() {
  try {
    return loaded_module().survey();
  } catch (const std::runtime_error& error) {
    return {.gpus = {}, .obstacle = error.what(), .software = "", .is_broken = module_files().has_driver};
  }
}

std::unique_ptr<Backend> make_cuda_backend(const CudaOptions& options) {
  return with_dimension_checks(loaded_module().make_backend(options));
}

void release_gpu(const Gpu& gpu) {
  if (!gpu.had_context) loaded_module().close_context(gpu.number);
}

SolverLimits solver_limits_of(const CudaOptions& options, Index n) {
  return loaded_module().solver_limits(options, n);
}

PeakRates peak_rates_of(const CudaOptions& options) { return loaded_module().peak_rates(options); }

}  // namespace eegsweep::kernels
