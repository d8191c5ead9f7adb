#include "kernels/cuda/device.hpp"

#include <dlfcn.h>

#include <filesystem>

#include "kernels/cuda/driver.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// Enough streams to hide copies and host work. On an H100, 8 were no faster, and 16 were slower.
constexpr int kWorkers = 4;
/// A stream that has more to copy waits for its earlier copies, while the other streams keep the GPU busy.
constexpr Index kMostPinnedBytes = Index{32} << 20;
constexpr int kOldestArchitecture = 75;

int attribute(cudaDeviceAttr which, int number) {
  int value = 0;
  check(cudaDeviceGetAttribute(&value, which, number), "cudaDeviceGetAttribute");
  return value;
}

Gpu describe(int number) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, number), "cudaGetDeviceProperties");
  const int architecture = 10 * properties.major + properties.minor;
  Gpu gpu{number, std::string(properties.name) + ", sm_" + std::to_string(architecture),
          static_cast<Index>(properties.totalGlobalMem), ""};
  gpu.uuid.assign(properties.uuid.bytes, sizeof(properties.uuid.bytes));
  if (architecture < kOldestArchitecture) {
    gpu.obstacle = "it is older than sm_75";
  } else if (attribute(cudaDevAttrMemoryPoolsSupported, number) == 0) {
    gpu.obstacle = "its driver has no memory pools";
  }
  return gpu;
}

std::string version_text(int version) {
  return std::to_string(version / 1000) + "." + std::to_string(version % 1000 / 10);
}

/// Its name gives the version, and its folder the installation that was found.
std::string file_of_cusolver() {
  Dl_info library{};
  if (dladdr(reinterpret_cast<void*>(&cusolverDnCreate), &library) == 0) return "an unknown file";
  std::error_code ignored;
  return std::filesystem::weakly_canonical(library.dli_fname, ignored).string();
}

/// How many `Device` objects there are of each GPU.
std::mutex users_mutex;
std::map<int, int> users_of_device;

}  // namespace

GpuSurvey survey_gpus() {
  GpuSurvey survey;
  int driver = 0, count = 0;
  check(cudaDriverGetVersion(&driver), "cudaDriverGetVersion");
  survey.software = "built with CUDA " + version_text(CUDART_VERSION) +
                    (driver > 0 ? ", driver for CUDA " + version_text(driver) : "") + ", cuSOLVER from " +
                    file_of_cusolver();
  // On failure the count is left unwritten.
  const cudaError_t status = cudaGetDeviceCount(&count);
  ignore(status);
  if (status != cudaSuccess || count == 0) {
    survey.obstacle = driver == 0 ? "no NVIDIA driver is installed"
                                  : cudaGetErrorString(status == cudaSuccess ? cudaErrorNoDevice : status);
    survey.is_broken = driver > 0 && status != cudaSuccess && status != cudaErrorNoDevice;
    return survey;
  }
  for (int number = 0; number < count; ++number) {
    survey.gpus.push_back(describe(number));
    survey.gpus.back().had_context = has_context(number);
  }
  return survey;
}

void close_context(int number) {
  const std::scoped_lock lock(users_mutex);
  if (users_of_device[number] > 0 || !has_context(number)) return;
  // A reset acts on the current device, which must therefore be this one.
  const cudaError_t status = cudaSetDevice(number);
  ignore(status == cudaSuccess ? cudaDeviceReset() : status);
}

Device::ContextUse::ContextUse(int number) : number_(number) {
  const std::scoped_lock lock(users_mutex);
  ++users_of_device[number_];
}

Device::ContextUse::~ContextUse() {
  const std::scoped_lock lock(users_mutex);
  --users_of_device[number_];
}

Device::Device(int number, int sharers) : use_(number), number_(number), name_(describe(number).name) {
  check(cudaSetDevice(number), "cudaSetDevice");
  std::size_t free = 0, total = 0;
  check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
  free_bytes_ = static_cast<Index>(free) / sharers;
  shared_bytes_ = attribute(cudaDevAttrMaxSharedMemoryPerBlockOptin, number);
  cudaMemPoolProps properties{};
  properties.allocType = cudaMemAllocationTypePinned;
  properties.location.type = cudaMemLocationTypeDevice;
  properties.location.id = number;
  cudaMemPool_t pool = nullptr;
  check(cudaMemPoolCreate(&pool, &properties), "cudaMemPoolCreate");
  pool_.reset(pool);
  // By default a pool returns its memory to the driver at every wait.
  std::uint64_t kept = free_bytes_ / 4 * 3;
  check(cudaMemPoolSetAttribute(pool, cudaMemPoolAttrReleaseThreshold, &kept), "cudaMemPoolSetAttribute");
}

Device::~Device() { ignore(cudaSetDevice(number_)); }

// Of the free memory, 40% is for the batches that jobs hold, 40% for the workers' scratch (two nested
// calls each), and the rest for the libraries and for fragmentation. Threads that only read sessions have
// streams too, but their scratch counts among what jobs hold.
Capacity Device::capacity() const {
  return {std::min(free_bytes_ / 64, Index{256} << 20), free_bytes_ / 5 * 2, kWorkers};
}

Index Device::take_peak_bytes() {
  stream().synchronize();
  std::uint64_t peak = 0;
  check(cudaMemPoolGetAttribute(pool_.get(), cudaMemPoolAttrUsedMemHigh, &peak), "cudaMemPoolGetAttribute");
  // The mark can only be set to zero, which starts it anew.
  std::uint64_t zero = 0;
  check(cudaMemPoolSetAttribute(pool_.get(), cudaMemPoolAttrUsedMemHigh, &zero), "cudaMemPoolSetAttribute");
  return static_cast<Index>(peak);
}

Stream& Device::stream() {
  check(cudaSetDevice(number_), "cudaSetDevice");
  const std::scoped_lock lock(mutex_);
  const Stream::Limits limits{.scratch_bytes = free_bytes_ / 5 / kWorkers,
                              .pinned_bytes = std::min(capacity().batch_bytes, kMostPinnedBytes),
                              .shared_bytes = shared_bytes_};
  return streams_.try_emplace(std::this_thread::get_id(), pool_.get(), limits).first->second;
}

void Device::release(void* memory) noexcept {
  try {
    const DeviceArray<std::byte> owner(memory, stream().handle());
  } catch (const std::exception&) {
    // The GPU has failed, which the call that first met the failure reports; its memory goes with the pool.
    return;
  }
}

}  // namespace eegsweep::kernels::cuda
