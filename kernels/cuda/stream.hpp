#pragma once

#include <cublas_v2.h>
#include <cusolverDn.h>

#include <map>
#include <span>
#include <vector>

#include "kernels/backend.hpp"
#include "kernels/cuda/check.hpp"
#include "kernels/cuda/launch.hpp"
#include "kernels/cuda/module.hpp"
#include "kernels/deferred.hpp"

namespace eegsweep::kernels::cuda {

/// Owns a CUDA handle. A failure in releasing one cannot be thrown.
template <class Handle, auto Destroy>
struct Releaser {
  void operator()(Handle handle) const {
    if (static_cast<int>(Destroy(handle)) != 0) forget_last_error();
  }
};
template <class Handle, auto Destroy>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Releaser<Handle, Destroy>>;

/// Device memory that goes back to the pool once its stream's earlier work is done.
template <class T>
class DeviceArray {
 public:
  DeviceArray(void* memory, cudaStream_t stream) : memory_(static_cast<T*>(memory), {stream}) {}

  operator T*() const { return memory_.get(); }
  T* release() { return memory_.release(); }

 private:
  struct Free {
    cudaStream_t stream;
    void operator()(T* memory) const { ignore(cudaFreeAsync(memory, stream)); }
  };

  std::unique_ptr<T, Free> memory_;
};

/// One matrix for each product, row-major and packed.
template <class T>
struct Factor {
  const T* matrices;
  bool transposed = false;
};

/// The size of the fewest even pieces of `count` that do not pass `most`.
constexpr Index even_piece(Index count, Index most) {
  return count > 0 ? blocks_for(count, blocks_for(count, most)) : most;
}

/// cuSOLVER's handle, and the settings of each of its eigensolvers. They must outlive the queued work.
struct SolverHandles {
  Owned<cusolverDnHandle_t, cusolverDnDestroy> library;
  Owned<cusolverDnParams_t, cusolverDnDestroyParams> syev_settings;
  Owned<syevjInfo_t, cusolverDnDestroySyevjInfo> syevj_settings;
};

/// One host thread's queue of work on a GPU. Only `download`, `download_into`, `synchronize`, reading a
/// deferred result, a workspace of cuSOLVER on the host and copies that overfill the pinned memory wait for
/// it.
class Stream {
 public:
  struct Limits {
    /// The working memory that one call may take.
    Index scratch_bytes;
    /// How much may be copied between two waits.
    Index pinned_bytes;
    /// The shared memory that one block may have.
    Index shared_bytes;
  };

  Stream(cudaMemPool_t pool, Limits limits);
  ~Stream();
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  cudaStream_t handle() const { return stream_.get(); }
  const Limits& limits() const { return limits_; }
  /// How many items of that many bytes of working memory to take at a time; at least one.
  Index chunk_for(Index bytes_each) const {
    return std::max<Index>(1, limits_.scratch_bytes / std::max<Index>(1, bytes_each));
  }

  template <class T>
  DeviceArray<T> allocate(Index count) {
    return {allocate_bytes(bytes_for<T>(count)), handle()};
  }
  template <class T>
  DeviceArray<T> zeros(Index count) {
    DeviceArray<T> array = allocate<T>(count);
    if (count > 0) check(cudaMemsetAsync(array, 0, bytes_for<T>(count), handle()), "cudaMemsetAsync");
    return array;
  }
  template <class T>
  void upload(std::span<const T> values, T* target) {
    upload_bytes(std::as_bytes(values), target);
  }
  template <class Values>
  auto uploaded(const Values& values) {
    using T = std::remove_cv_t<typename Values::value_type>;
    DeviceArray<T> array = allocate<T>(std::ssize(values));
    upload<T>(values, array);
    return array;
  }
  /// For a short list that many calls have in common, such as the elements of a set of channels. It is copied
  /// only the first time.
  std::shared_ptr<const DeviceArray<int>> uploaded_once(std::span<const int> list);
  /// It arrives with the stream's next wait, or causes one when it is read.
  template <class T>
  Deferred<std::vector<T>> download_later(const T* source, Index count) {
    const auto values = std::make_shared<std::vector<T>>(count);
    download_bytes(source, {values, reinterpret_cast<std::byte*>(values->data())}, bytes_for<T>(count));
    return Deferred<std::vector<T>>::from([this, values, queued_after = waits_] {
      if (waits_ == queued_after) synchronize();
      return std::move(*values);
    });
  }
  template <class T>
  std::vector<T> download(const T* source, Index count) {
    return download_later(source, count).get();
  }
  /// Fills one target after another from consecutive numbers, with no copy between the pinned memory and
  /// them.
  template <class T>
  void download_into(const T* source, std::span<const std::span<double>> targets);
  void synchronize();
  double seconds_waited() const { return seconds_waited_; }
  /// Runs `work` between two CUDA events, and adds the time between them to `total` at the next wait.
  void time_later(const std::function<void()>& work, const SharedSeconds& total);

  /// Whether a block may have the shared memory that the kernel needs.
  template <class Kernel>
  bool has_room_for(const Kernel& kernel) const {
    return kernel.geometry().shared_bytes <= limits_.shared_bytes;
  }
  template <class Kernel>
  void launch(const Kernel& kernel) {
    const Geometry geometry = kernel.geometry();
    if (geometry.blocks > INT32_MAX) fail("a kernel launch", "the batch needs more blocks than a grid has");
    if (geometry.threads > residency_of<Kernel>().threads)
      fail("a kernel launch", "a block has too many threads");
    if (geometry.blocks > 0) check(launch_kernel(kernel, geometry, handle()), "a kernel launch");
  }
  template <class Item>
  void for_each(Index count, const Item& item) {
    launch(ForEach<Item>{count, item});
  }
  template <class T>
  void gather(const T* source, GatherMap map, Index matrices, T* out) {
    if (matrices * map.gathered_size > 0)
      gather_elements(source, map, matrices * map.gathered_size, out, handle());
  }

  /// `shape.count` products, each of `shape.rows` × `shape.cols` and summed over `depth`, by cuBLAS.
  template <class T>
  void multiply(Factor<T> a, Factor<T> b, Shape shape, Index depth, T* out);
  /// By cuSOLVER: ascending eigenvalues and, if wanted, eigenvectors in the rows of the input. An entry
  /// of `info` that is not zero marks a matrix that did not converge.
  template <class T>
  void eigendecompose(T* matrices, Index count, Index n, bool with_vectors, T* values, int* info);
  /// It only asks cuSOLVER, and decomposes nothing.
  template <class T>
  SolverLimits solver_limits(Index n);

 private:
  /// A piece of a download, on its way through the pinned memory.
  struct Arrival {
    std::span<const std::byte> staged;
    std::shared_ptr<std::byte> target;
  };

  struct Timing {
    Owned<cudaEvent_t, cudaEventDestroy> start, end;
    SharedSeconds total;
  };

  void* allocate_bytes(Index bytes);
  void upload_bytes(std::span<const std::byte> bytes, void* target);
  void download_bytes(const void* source, const std::shared_ptr<std::byte>& target, std::size_t bytes);
  /// Room in the pinned memory, until the next wait.
  std::byte* stage(std::size_t bytes);
  /// The vendor libraries take long to start, and sweeps of small matrices may never need them.
  cublasHandle_t blas();
  const SolverHandles& solver();

  cudaMemPool_t pool_;
  Limits limits_;
  Owned<cudaStream_t, cudaStreamDestroy> stream_;
  /// Blocks of pinned memory through which copies pass, made as they are needed. Copies fill them in order
  /// until the next wait.
  std::vector<Owned<void*, cudaFreeHost>> staging_;
  std::size_t blocks_filled_ = 0, staged_ = 0;
  std::vector<Timing> timings_;
  double seconds_waited_ = 0;
  std::vector<Arrival> arrivals_;
  Index waits_ = 0;
  std::map<std::vector<int>, std::shared_ptr<const DeviceArray<int>>> known_lists_;
  Index known_entries_ = 0;
  Owned<cublasHandle_t, cublasDestroy> blas_;
  SolverHandles solver_;
};

}  // namespace eegsweep::kernels::cuda
