// Stand-ins for the CUDA runtime. There are three devices: a small one, a large one that is mostly taken, and
// one too old. CUDA_VISIBLE_DEVICES may name one of them.

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <map>
#include <mutex>
#include <optional>
#include <vector>

#include "kernels/cuda/driver.hpp"
#include "tests/emulator/emulator.hpp"

struct EmulatedStream {
  int device;
  std::vector<std::function<bool()>> queue = {};
  bool failed = false;
};

struct EmulatedEvent {
  std::optional<std::chrono::steady_clock::time_point> time;
};

struct EmulatedPool {
  int device;
  std::atomic<std::uint64_t> peak_bytes = 0;
};

namespace eegsweep::emulator {
namespace {

constexpr int kDevices = 3;

/// Device memory beyond this is touched only where a kernel uses it.
constexpr std::size_t kLargestTouched = std::size_t{16} << 20;

std::array<std::atomic<bool>, kDevices> is_context_open;

/// The device that alone is visible, as under Slurm, or nothing if all are.
std::optional<int> only_visible_device() {
  const char* named = std::getenv("CUDA_VISIBLE_DEVICES");
  if (named == nullptr || named[0] < '0' || named[0] >= '0' + kDevices || named[1] != '\0')
    return std::nullopt;
  return named[0] - '0';
}

int visible_devices() { return only_visible_device() ? 1 : kDevices; }

int physical_device(int number) { return only_visible_device().value_or(number); }

/// The system gives whole pages back as zeros, without their taking memory.
void clear(std::span<std::byte> memory) {
  const auto page = static_cast<std::size_t>(getpagesize());
  if (memory.size() <= kLargestTouched) {
    std::memset(memory.data(), 0, memory.size());
    return;
  }

  const std::size_t before = page - reinterpret_cast<std::uintptr_t>(memory.data()) % page;
  const std::size_t whole = (memory.size() - before) / page * page;
  std::memset(memory.data(), 0, before);
  madvise(memory.data() + before, whole, MADV_DONTNEED);
  std::memset(memory.data() + before + whole, 0, memory.size() - before - whole);
}

thread_local int current_device = 0;
thread_local cudaError_t last_error = cudaSuccess;

/// Plays another program that takes the memory once the plan is made.
bool is_refused_by_environment(std::size_t bytes) {
  static const char* largest = std::getenv("EEGSWEEP_EMULATE_LARGEST_ALLOCATION");
  return largest != nullptr && bytes > std::stoul(largest);
}

class Allocations {
 public:
  void* add(std::size_t bytes) {
    void* memory = std::malloc(bytes);
    const std::scoped_lock lock(mutex_);
    sizes_[static_cast<const std::byte*>(memory)] = bytes;
    return memory;
  }

  /// Returns its size, or zero if it is no allocation.
  std::size_t remove(void* memory) {
    const std::scoped_lock lock(mutex_);
    const auto entry = sizes_.extract(static_cast<const std::byte*>(memory));
    if (entry.empty()) return 0;
    std::free(memory);
    return entry.mapped();
  }

  std::span<const std::byte> at(const void* byte) {
    const std::scoped_lock lock(mutex_);
    const auto after = sizes_.upper_bound(static_cast<const std::byte*>(byte));
    if (after == sizes_.begin()) return {};
    return {std::prev(after)->first, std::prev(after)->second};
  }

  bool hold(const void* first, std::size_t bytes) {
    const std::span<const std::byte> own = at(first);
    return !own.empty() && static_cast<const std::byte*>(first) + bytes <= own.data() + own.size();
  }

 private:
  std::mutex mutex_;
  std::map<const std::byte*, std::size_t> sizes_;
};

Allocations device_memory, pinned_memory;

cudaError_t require(bool condition) { return condition ? cudaSuccess : cudaErrorInvalidValue; }

}  // namespace

std::size_t default_memory_bytes() {
  const char* gibibytes = std::getenv("EEGSWEEP_EMULATE_GIB");
  return (gibibytes != nullptr ? std::stoul(gibibytes) : 4) << 30;
}

void log_event(const std::string& line) {
  if (const char* file = std::getenv("EEGSWEEP_EMULATE_LOG"))
    std::ofstream(file, std::ios::app) << line + "\n";
}

std::span<std::byte> spoilt_part(std::span<std::byte> memory) {
  return memory.first(std::min(memory.size(), kLargestTouched));
}

void spoil(std::span<std::byte> memory) { std::memset(memory.data(), 0xFF, spoilt_part(memory).size()); }

Settings& settings() {
  static Settings current;
  return current;
}

Counters& counters() {
  static Counters current;
  return current;
}

void enqueue(cudaStream_t stream, std::function<bool()> work) {
  stream->failed = stream->failed || stream->device != current_device;
  stream->queue.push_back(std::move(work));
}

void announce(const VendorCall& call) {
  if (settings().on_vendor_call) settings().on_vendor_call(call);
}

bool on_device(const void* first, std::size_t bytes) { return device_memory.hold(first, bytes); }

std::span<const std::byte> allocation_at(const void* byte) { return device_memory.at(byte); }

cudaError_t launch(kernels::cuda::Geometry geometry, Body body, cudaStream_t stream) {
  const bool fits = geometry.blocks >= 1 && geometry.blocks <= INT32_MAX &&
                    geometry.shared_bytes <= kMostSharedBytes &&
                    geometry.threads <= kernels::cuda::kMaxThreads && geometry.threads > 0 &&
                    geometry.threads % kernels::cuda::kWarp == 0;
  if (!fits) return cudaErrorInvalidConfiguration;
  ++counters().launches;
  enqueue(stream, [geometry, kept = std::move(body)] { return run_grid(geometry, kept); });
  // A launch has no status of its own.
  return cudaGetLastError();
}

}  // namespace eegsweep::emulator

using namespace eegsweep::emulator;

bool eegsweep::kernels::cuda::has_context(int device) { return is_context_open.at(device); }

const char* cudaGetErrorString(cudaError_t error) {
  return error == cudaErrorLaunchFailure ? "queued work broke a rule, or threads parted at a barrier"
                                         : "the emulator refused the call";
}

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }

cudaError_t cudaDriverGetVersion(int* version) {
  *version = CUDART_VERSION;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  log_event("count devices");
  *count = visible_devices();
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int number) {
  const int device = physical_device(number);
  std::snprintf(properties->uuid.bytes, sizeof(properties->uuid.bytes), "GPU-%d", device);
  std::snprintf(properties->name, sizeof(properties->name), "emulator %d", device);
  properties->totalGlobalMem = settings().memory_bytes << device;
  properties->major = device == 2 ? 6 : 8;
  properties->minor = 0;
  return require(number >= 0 && number < visible_devices());
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attribute, int /*device*/) {
  *value = attribute == cudaDevAttrMaxSharedMemoryPerBlockOptin ? kMostSharedBytes : 1;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= visible_devices()) return cudaErrorInvalidDevice;
  current_device = device;
  if (!is_context_open.at(device).exchange(true)) log_event("open " + std::to_string(device));
  return cudaSuccess;
}

cudaError_t cudaDeviceReset() {
  is_context_open.at(current_device) = false;
  log_event("close " + std::to_string(current_device));
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  *total = settings().memory_bytes << physical_device(current_device);
  *free = (settings().memory_bytes - counters().bytes_in_use) >> physical_device(current_device);
  return cudaSuccess;
}

cudaError_t cudaMemPoolCreate(cudaMemPool_t* pool, const cudaMemPoolProps* properties) {
  *pool = new EmulatedPool{properties->location.id};
  return require(properties->allocType == cudaMemAllocationTypePinned &&
                 properties->location.type == cudaMemLocationTypeDevice);
}

cudaError_t cudaMemPoolSetAttribute(cudaMemPool_t pool, cudaMemPoolAttr attribute, void* value) {
  if (attribute != cudaMemPoolAttrUsedMemHigh) return require(pool != nullptr && value != nullptr);
  pool->peak_bytes = 0;
  return require(*static_cast<std::uint64_t*>(value) == 0);
}

cudaError_t cudaMemPoolGetAttribute(cudaMemPool_t pool, cudaMemPoolAttr attribute, void* value) {
  *static_cast<std::uint64_t*>(value) = pool->peak_bytes;
  return require(attribute == cudaMemPoolAttrUsedMemHigh);
}

cudaError_t cudaMemPoolDestroy(cudaMemPool_t pool) {
  delete pool;
  return cudaSuccess;
}

cudaError_t cudaMallocFromPoolAsync(void** memory, std::size_t bytes, cudaMemPool_t pool,
                                    cudaStream_t stream) {
  if (bytes == 0 || pool->device != stream->device) return cudaErrorInvalidValue;
  if (counters().bytes_in_use + bytes > settings().memory_bytes || is_refused_by_environment(bytes))
    return last_error = cudaErrorMemoryAllocation;
  *memory = device_memory.add(bytes);
  counters().bytes_in_use += static_cast<Index>(bytes);
  pool->peak_bytes = std::max<std::uint64_t>(pool->peak_bytes, counters().bytes_in_use);
  // Until its stream gets here it takes no real memory.
  enqueue(stream, [fresh = static_cast<std::byte*>(*memory), bytes] {
    spoil({fresh, bytes});
    return true;
  });
  return cudaSuccess;
}

cudaError_t cudaFreeAsync(void* memory, cudaStream_t stream) {
  // A real pool hands out again what its stream has queued to be freed.
  counters().bytes_in_use -= std::ssize(device_memory.at(memory));
  enqueue(stream, [memory] { return device_memory.remove(memory) > 0; });
  return cudaSuccess;
}

cudaError_t cudaMemsetAsync(void* memory, int value, std::size_t bytes, cudaStream_t stream) {
  enqueue(stream, [=] {
    if (!on_device(memory, bytes)) return false;
    if (value == 0) {
      clear({static_cast<std::byte*>(memory), bytes});
    } else {
      std::memset(memory, value, bytes);
    }
    return true;
  });
  return cudaSuccess;
}

cudaError_t cudaMallocHost(void** memory, std::size_t bytes) {
  *memory = std::memset(pinned_memory.add(bytes), 0xFF, bytes);
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* memory) { return require(pinned_memory.remove(memory) > 0); }

cudaError_t cudaMemcpyAsync(void* target, const void* source, std::size_t bytes, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  if (kind == cudaMemcpyDeviceToDevice) {
    enqueue(stream, [=] {
      return on_device(target, bytes) && on_device(source, bytes) &&
             std::memcpy(target, source, bytes) != nullptr;
    });
    return cudaSuccess;
  }
  const bool up = kind == cudaMemcpyHostToDevice;
  (up ? counters().bytes_uploaded : counters().bytes_downloaded) += static_cast<Index>(bytes);
  enqueue(stream, [=] {
    return on_device(up ? target : source, bytes) && pinned_memory.hold(up ? source : target, bytes) &&
           std::memcpy(target, source, bytes) != nullptr;
  });
  return cudaSuccess;
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned /*flags*/) {
  *stream = new EmulatedStream{current_device};
  return cudaSuccess;
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  ++counters().waits;
  for (const auto& work : std::exchange(stream->queue, {})) stream->failed = !work() || stream->failed;
  return stream->failed ? cudaErrorLaunchFailure : cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const cudaError_t status = cudaStreamSynchronize(stream);
  delete stream;
  return status;
}

// An event may be destroyed before its stream reaches it.
namespace {

std::mutex events_mutex;
std::set<cudaEvent_t> live_events;

}  // namespace

cudaError_t cudaEventCreate(cudaEvent_t* event) {
  const std::scoped_lock lock(events_mutex);
  *event = *live_events.insert(new EmulatedEvent).first;
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  enqueue(stream, [event] {
    const std::scoped_lock lock(events_mutex);
    if (live_events.contains(event)) event->time = std::chrono::steady_clock::now();
    return true;
  });
  return cudaSuccess;
}

cudaError_t cudaEventElapsedTime(float* milliseconds, cudaEvent_t start, cudaEvent_t end) {
  if (!start->time || !end->time) return cudaErrorNotReady;
  // Plays a fast board, for the test of --backend auto.
  const float scale = std::getenv("EEGSWEEP_EMULATE_SPEED") != nullptr ? 1e-7F : 1;
  *milliseconds = scale * std::chrono::duration<float, std::milli>(*end->time - *start->time).count();
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  const std::scoped_lock lock(events_mutex);
  live_events.erase(event);
  delete event;
  return cudaSuccess;
}
