#include "kernels/cuda/device.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// Enough streams to hide copies and host work; more would only divide the memory.
constexpr int kWorkers = 4;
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

}  // namespace

GpuSurvey survey_gpus() {
  GpuSurvey survey;
  int driver = 0, count = 0;
  check(cudaDriverGetVersion(&driver), "cudaDriverGetVersion");
  survey.software = "built with CUDA " + version_text(CUDART_VERSION) +
                    (driver > 0 ? ", driver for CUDA " + version_text(driver) : "");
  // On failure the count is left unwritten.
  const cudaError_t status = cudaGetDeviceCount(&count);
  ignore(status);
  if (status != cudaSuccess || count == 0) {
    survey.obstacle = driver == 0 ? "no NVIDIA driver is installed"
                                  : cudaGetErrorString(status == cudaSuccess ? cudaErrorNoDevice : status);
    return survey;
  }
  for (int number = 0; number < count; ++number) survey.gpus.push_back(describe(number));
  return survey;
}

Device::Device(int number, int sharers) : number_(number), name_(describe(number).name) {
  check(cudaSetDevice(number), "cudaSetDevice");
  std::size_t free = 0, total = 0;
  check(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
  free_bytes_ = static_cast<Index>(free) / sharers;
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
// calls each), and the rest for the libraries and for fragmentation.
Capacity Device::capacity() const {
  return {std::min(free_bytes_ / 64, Index{256} << 20), free_bytes_ / 5 * 2, kWorkers};
}

Stream& Device::stream() {
  check(cudaSetDevice(number_), "cudaSetDevice");
  const std::scoped_lock lock(mutex_);
  return streams_
      .try_emplace(std::this_thread::get_id(), pool_.get(), free_bytes_ / 5 / kWorkers,
                   capacity().batch_bytes)
      .first->second;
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
