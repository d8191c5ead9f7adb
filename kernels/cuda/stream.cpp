#include "kernels/cuda/stream.hpp"

#include <cstring>

namespace eegsweep::kernels::cuda {
namespace {

constexpr std::size_t kStagingBytes = std::size_t{16} << 20;
/// Small enough that one piece travels while the next is staged.
constexpr std::size_t kPieceBytes = kStagingBytes / 8;

Owned<cudaEvent_t, cudaEventDestroy> recorded_event(cudaStream_t stream) {
  cudaEvent_t handle = nullptr;
  check(cudaEventCreate(&handle), "cudaEventCreate");
  Owned<cudaEvent_t, cudaEventDestroy> event(handle);
  check(cudaEventRecord(handle, stream), "cudaEventRecord");
  return event;
}

}  // namespace

Stream::Stream(cudaMemPool_t pool, Index scratch_bytes) : pool_(pool), scratch_bytes_(scratch_bytes) {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
  stream_.reset(stream);
  void* staging = nullptr;
  check(cudaMallocHost(&staging, kStagingBytes), "cudaMallocHost");
  staging_.reset(staging);
}

Stream::~Stream() { ignore(cudaStreamSynchronize(handle())); }

void Stream::synchronize() {
  check(cudaStreamSynchronize(handle()), "cudaStreamSynchronize");
  staged_ = 0;
}

double Stream::timed(const std::function<void()>& work) {
  const auto start = recorded_event(handle());
  work();
  const auto end = recorded_event(handle());
  synchronize();
  float milliseconds = 0;
  check(cudaEventElapsedTime(&milliseconds, start.get(), end.get()), "cudaEventElapsedTime");
  return milliseconds / 1e3;
}

void* Stream::allocate_bytes(Index bytes) {
  void* memory = nullptr;
  if (bytes > 0) check(cudaMallocFromPoolAsync(&memory, bytes, pool_, handle()), "cudaMallocFromPoolAsync");
  return memory;
}

void Stream::upload_bytes(std::span<const std::byte> bytes, void* target) {
  for (std::size_t done = 0; done < bytes.size(); done += kPieceBytes) {
    const std::size_t size = std::min(kPieceBytes, bytes.size() - done);
    if (staged_ + size > kStagingBytes) synchronize();
    std::byte* place = static_cast<std::byte*>(staging_.get()) + staged_;
    std::memcpy(place, &bytes[done], size);
    check(cudaMemcpyAsync(static_cast<std::byte*>(target) + done, place, size, cudaMemcpyHostToDevice,
                          handle()),
          "cudaMemcpyAsync");
    staged_ += (size + 255) / 256 * 256;
  }
}

// The stream's order puts this copy after every upload that still reads the staging memory.
void Stream::download_bytes(const void* source, std::span<std::byte> bytes) {
  for (std::size_t done = 0; done < bytes.size(); done += kStagingBytes) {
    const std::size_t size = std::min(kStagingBytes, bytes.size() - done);
    check(cudaMemcpyAsync(staging_.get(), static_cast<const std::byte*>(source) + done, size,
                          cudaMemcpyDeviceToHost, handle()),
          "cudaMemcpyAsync");
    synchronize();
    std::memcpy(&bytes[done], staging_.get(), size);
  }
}

}  // namespace eegsweep::kernels::cuda
