#pragma once

// A GPU for tests. Kernels run block by block with a fibre for each thread; streams run their work only
// when the host waits for it; fresh memory holds NaN. It says nothing of speed.

#include <cuda_runtime_api.h>

#include <atomic>
#include <functional>
#include <set>
#include <source_location>
#include <string>

#include <span>
#include <typeinfo>
#include "kernels/cuda/bodies/block.hpp"

namespace eegsweep::emulator {

using kernels::Index;

enum class Order : std::uint8_t { forward, reverse, shuffled };

class Block;
/// What each thread of a launch runs. A `std::runtime_error` fails the launch.
using Body = std::function<void(Block)>;

/// Set by tests between calls.
struct Settings {
  /// In which the threads run between two barriers, and the blocks within a grid.
  Order order = Order::shuffled;
  /// A barrier, as "file:line", that threads run straight through.
  std::string removed_barrier = {};
  std::size_t memory_bytes = std::size_t{4} << 30;
  /// The vendor eigensolver reports this matrix of each batch as not converged.
  Index unconverged_matrix = -1;
  /// If set, it gives what runs in place of the C++ source of a kernel, from its type, its bytes and its
  /// geometry.
  std::function<Body(const std::type_info&, std::span<const std::byte>, kernels::cuda::Geometry)> compiled =
      {};
};

struct Counters {
  std::atomic<Index> waits = 0, launches = 0, bytes_in_use = 0, bytes_uploaded = 0;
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

 private:
  Index index_;
  int rank_, size_;
  void* shared_;
};

/// Returns false if the threads of a block did not all reach the same barriers, or one failed.
bool run_grid(kernels::cuda::Geometry geometry, const Body& body);

/// Checks a launch against the limits of sm_75, and queues it.
cudaError_t launch(kernels::cuda::Geometry geometry, Body body, cudaStream_t stream);

/// Work that returns false fails its stream.
void enqueue(cudaStream_t stream, std::function<bool()> work);

/// Whether the bytes lie within one live allocation of the device.
bool on_device(const void* first, std::size_t bytes);
/// The last such allocation that starts at or before the byte; empty if there is none.
std::span<const std::byte> allocation_at(const void* byte);

}  // namespace eegsweep::emulator
