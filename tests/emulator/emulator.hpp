#pragma once

// A GPU for tests. Kernels run block by block with a fibre for each thread; streams run their work only
// when the host waits for it; fresh memory holds NaN. It says nothing of speed.

#include <cuda_runtime_api.h>

#include <atomic>
#include <functional>
#include <set>
#include <source_location>
#include <string>

#include <cstring>
#include <span>
#include <typeinfo>
#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::emulator {

using kernels::Index;

/// That of a block on sm_75.
constexpr int kMostSharedBytes = 64 << 10;

enum class Order : std::uint8_t { forward, reverse, shuffled };

class Block;
/// What each thread of a launch runs. A `std::runtime_error` fails the launch.
using Body = std::function<void(Block)>;

struct KernelLaunch {
  const std::type_info& type;
  std::span<const std::byte> arguments;
  kernels::cuda::Geometry geometry;
  Body source;
};

/// Work that is handed to cuBLAS, cuSOLVER or Thrust.
struct VendorCall {
  const char* routine;
  Index matrices;
  /// Of float64 or float32 numbers, as the routine's textbook form needs them.
  double operations, bytes;
};

/// 4 GiB, or what EEGSWEEP_EMULATE_GIB says.
std::size_t default_memory_bytes();

/// Adds a line to the file that EEGSWEEP_EMULATE_LOG names, if any, for tests that run the program.
void log_event(const std::string& line);

/// Set by tests between calls.
struct Settings {
  /// In which the threads run between two barriers, and the blocks within a grid.
  Order order = Order::shuffled;
  /// A barrier, as "file:line", that threads run straight through.
  std::string removed_barrier = {};
  std::size_t memory_bytes = default_memory_bytes();
  /// The vendor eigensolver reports this matrix of each batch as not converged.
  Index unconverged_matrix = -1;
  /// The vendor eigensolver spoils one vector of this matrix of each batch, and reports nothing.
  Index stretched_matrix = -1;
  /// The vendor eigensolver refuses larger batches, even where its measured limit would allow them.
  Index largest_eigen_batch = INT32_MAX;
  /// What cusolverDnXsyevBatched asks for on the host.
  std::size_t host_workspace_bytes = 0;
  /// If set, it gives what runs in place of a kernel's C++ source.
  std::function<Body(const KernelLaunch&)> compiled = {};
  /// If set, it hears of each.
  std::function<void(const VendorCall&)> on_vendor_call = {};
};

struct Counters {
  std::atomic<Index> waits = 0, launches = 0, bytes_in_use = 0, bytes_uploaded = 0, bytes_downloaded = 0;
};

Settings& settings();
Counters& counters();
/// Every barrier that a thread has reached, as "file:line".
std::set<std::string> barriers_reached();

class Block {
 public:
  Block(Index index, int rank, int size, void* shared)
      : index_(index), rank_(rank), size_(size), shared_(shared) {}

  Index index() const { return index_; }
  int rank() const { return rank_; }
  int size() const { return size_; }
  template <class T>
  T* shared() const {
    return static_cast<T*>(shared_);
  }
  void sync(std::source_location where = std::source_location::current()) const {
    sync_at(where.file_name(), where.line());
  }
  void sync_at(const char* file, unsigned line) const;
  /// The threads of a warp meet here, and no others.
  template <class T>
  T exchange(T value, int mask) const {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof(T));
    bits = exchange_bits(bits, mask);
    std::memcpy(&value, &bits, sizeof(T));
    return value;
  }
  std::uint64_t exchange_bits(std::uint64_t bits, int mask) const;

 private:
  Index index_;
  int rank_, size_;
  void* shared_;
};

void announce(const VendorCall& call);

/// Returns false if the threads of a block did not all reach the same barriers and shuffles, or one failed.
bool run_grid(kernels::cuda::Geometry geometry, const Body& body);

/// Checks a launch against the limits of sm_75, and queues it.
cudaError_t launch(kernels::cuda::Geometry geometry, Body body, cudaStream_t stream);

/// Work that returns false fails its stream.
void enqueue(cudaStream_t stream, std::function<bool()> work);

/// Sets device memory to bytes that read as NaN. Of a very large stretch, such as cuSOLVER's workspace, it
/// sets only the start, so that the rest takes no real memory.
void spoil(std::span<std::byte> memory);
/// The part of that memory that `spoil` sets.
std::span<std::byte> spoilt_part(std::span<std::byte> memory);

/// Whether the bytes lie within one live allocation of the device.
bool on_device(const void* first, std::size_t bytes);
/// The last such allocation that starts at or before the byte; empty if there is none.
std::span<const std::byte> allocation_at(const void* byte);

}  // namespace eegsweep::emulator
