#pragma once

#include <map>
#include <mutex>
#include <thread>

#include "kernels/cuda/module.hpp"
#include "kernels/cuda/stream.hpp"

namespace eegsweep::kernels::cuda {

GpuSurvey survey_gpus();

/// Destroys this process's context on a GPU, unless a `Device` still uses it.
void close_context(int number);

/// One GPU: its memory pool, and a stream for each host thread, so that one job's copies and host work
/// overlap another's kernels.
class Device {
 public:
  /// See `CudaOptions`.
  Device(int number, int sharers);
  ~Device();
  Device(const Device&) = delete;
  Device& operator=(const Device&) = delete;

  const std::string& name() const { return name_; }
  Capacity capacity() const;
  /// See `Backend::take_peak_device_bytes`.
  Index take_peak_bytes();
  /// The calling thread's stream. It also makes this GPU the thread's current one.
  Stream& stream();
  /// Gives memory back after the calling thread's queued work.
  void release(void* memory) noexcept;

 private:
  /// Keeps `close_context` away until the pool and the streams are gone.
  class ContextUse {
   public:
    explicit ContextUse(int number);
    ~ContextUse();
    ContextUse(const ContextUse&) = delete;
    ContextUse& operator=(const ContextUse&) = delete;

   private:
    int number_;
  };

  ContextUse use_;
  int number_;
  std::string name_;
  Index free_bytes_ = 0;
  Index shared_bytes_ = 0;
  Owned<cudaMemPool_t, cudaMemPoolDestroy> pool_;
  std::mutex mutex_;
  std::map<std::thread::id, Stream> streams_;
};

}  // namespace eegsweep::kernels::cuda
