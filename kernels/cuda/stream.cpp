#include "kernels/cuda/stream.hpp"

#include <algorithm>
#include <chrono>
#include <cstring>

namespace eegsweep::kernels::cuda {
namespace {

/// Locking pages takes about half a millisecond for each MiB, so they are locked a block at a time.
constexpr std::size_t kStagingBytes = std::size_t{8} << 20;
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

Stream::Stream(cudaMemPool_t pool, Limits limits) : pool_(pool), limits_(limits) {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
  stream_.reset(stream);
}

Stream::~Stream() {
  known_lists_.clear();
  ignore(cudaStreamSynchronize(handle()));
}

std::shared_ptr<const DeviceArray<int>> Stream::uploaded_once(std::span<const int> list) {
  constexpr Index kMostKnownEntries = 1 << 18;
  std::vector<int> key(list.begin(), list.end());
  if (const auto known = known_lists_.find(key); known != known_lists_.end()) return known->second;

  auto array = std::make_shared<const DeviceArray<int>>(uploaded(list));
  if (std::ssize(list) > kMostKnownEntries) return array;
  if (known_entries_ + std::ssize(list) > kMostKnownEntries) {
    known_lists_.clear();
    known_entries_ = 0;
  }
  known_lists_.emplace(std::move(key), array);
  known_entries_ += std::ssize(list);
  return array;
}

void Stream::synchronize() {
  const auto before = std::chrono::steady_clock::now();
  check(cudaStreamSynchronize(handle()), "cudaStreamSynchronize");
  seconds_waited_ += std::chrono::duration<double>(std::chrono::steady_clock::now() - before).count();
  for (const auto& [staged, target] : std::exchange(arrivals_, {}))
    std::memcpy(target.get(), staged.data(), staged.size());
  blocks_filled_ = staged_ = 0;
  ++waits_;
  for (const auto& [start, end, total] : std::exchange(timings_, {})) {
    float milliseconds = 0;
    check(cudaEventElapsedTime(&milliseconds, start.get(), end.get()), "cudaEventElapsedTime");
    *total += milliseconds / 1e3;
  }
}

std::byte* Stream::stage(std::size_t bytes) {
  if (staged_ + bytes > kStagingBytes) {
    if ((blocks_filled_ + 2) * kStagingBytes > static_cast<std::size_t>(limits_.pinned_bytes)) {
      synchronize();
    } else {
      ++blocks_filled_;
      staged_ = 0;
    }
  }
  if (blocks_filled_ == staging_.size()) {
    void* block = nullptr;
    check(cudaMallocHost(&block, kStagingBytes), "cudaMallocHost");
    staging_.emplace_back(block);
  }
  return static_cast<std::byte*>(staging_[blocks_filled_].get()) +
         std::exchange(staged_, staged_ + (bytes + 255) / 256 * 256);
}

void Stream::time_later(const std::function<void()>& work, const SharedSeconds& total) {
  auto start = recorded_event(handle());
  work();
  timings_.push_back({std::move(start), recorded_event(handle()), total});
}

void* Stream::allocate_bytes(Index bytes) {
  void* memory = nullptr;
  if (bytes > 0) check(cudaMallocFromPoolAsync(&memory, bytes, pool_, handle()), "cudaMallocFromPoolAsync");
  return memory;
}

void Stream::upload_bytes(std::span<const std::byte> bytes, void* target) {
  for (std::size_t done = 0; done < bytes.size(); done += kPieceBytes) {
    const std::size_t size = std::min(kPieceBytes, bytes.size() - done);
    std::byte* place = stage(size);
    std::memcpy(place, &bytes[done], size);
    check(cudaMemcpyAsync(static_cast<std::byte*>(target) + done, place, size, cudaMemcpyHostToDevice,
                          handle()),
          "cudaMemcpyAsync");
  }
}

void Stream::download_bytes(const void* source, const std::shared_ptr<std::byte>& target, std::size_t bytes) {
  for (std::size_t done = 0; done < bytes; done += kPieceBytes) {
    const std::size_t size = std::min(kPieceBytes, bytes - done);
    std::byte* place = stage(size);
    check(cudaMemcpyAsync(place, static_cast<const std::byte*>(source) + done, size, cudaMemcpyDeviceToHost,
                          handle()),
          "cudaMemcpyAsync");
    arrivals_.push_back({{place, size}, {target, target.get() + done}});
  }
}

template <class T>
void Stream::download_into(const T* source, std::span<const std::span<double>> targets) {
  std::size_t left = 0;
  for (const std::span<double> target : targets) left += target.size();
  if (left == 0) return synchronize();

  // They stay in the pinned memory until the next copy.
  std::span<const T> arrived;
  for (std::span<double> target : targets) {
    while (!target.empty()) {
      if (arrived.empty()) {
        const std::size_t count = std::min(left, kStagingBytes / sizeof(T));
        std::byte* place = stage(count * sizeof(T));
        check(cudaMemcpyAsync(place, source, count * sizeof(T), cudaMemcpyDeviceToHost, handle()),
              "cudaMemcpyAsync");
        synchronize();
        arrived = {reinterpret_cast<const T*>(place), count};
        source += count;
        left -= count;
      }

      const std::size_t count = std::min(arrived.size(), target.size());
      std::copy_n(arrived.begin(), count, target.begin());
      arrived = arrived.subspan(count);
      target = target.subspan(count);
    }
  }
}

template void Stream::download_into(const double*, std::span<const std::span<double>>);
template void Stream::download_into(const float*, std::span<const std::span<double>>);

}  // namespace eegsweep::kernels::cuda
