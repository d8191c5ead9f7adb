// The calls to cuBLAS and cuSOLVER. Both are column-major, so they see each matrix transposed.

#include <optional>

#include "kernels/cuda/stream.hpp"

// cusolverDnXsyevBatched came with cuSOLVER 11.7.1, in CUDA 12.6.2. A module that was built with it may meet
// an older library of the same name, so the loader may leave it null.
#if CUSOLVER_VERSION >= 11701
#pragma weak cusolverDnXsyevBatched
#pragma weak cusolverDnXsyevBatched_bufferSize
#endif

namespace eegsweep::kernels::cuda {
namespace {

/// This many matrices fill any GPU, and stay clear of the limits of the libraries' grids.
constexpr Index kLargestBatch = 16'384;

void check(cublasStatus_t status, const char* call) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  forget_last_error();
  if (status == CUBLAS_STATUS_ALLOC_FAILED) throw OutOfDeviceMemory();
  fail(call, cublasGetStatusString(status));
}

void check(cusolverStatus_t status, const char* call) {
  if (status == CUSOLVER_STATUS_SUCCESS) return;
  forget_last_error();
  if (status == CUSOLVER_STATUS_ALLOC_FAILED) throw OutOfDeviceMemory();
  fail(call, "cuSOLVER status " + std::to_string(status));
}

/// The float64 or the float32 function.
template <class T, class Double, class Single>
constexpr auto for_precision(Double for_double, Single for_single) {
  if constexpr (std::is_same_v<T, double>) {
    return for_double;
  } else {
    return for_single;
  }
}

template <class T>
struct EigenBatch {
  const SolverHandles& solver;
  cusolverEigMode_t mode;
  T* matrices;
  T* values;
  int* info;
  int count;
  int n;

  EigenBatch slice(int first, int size) const {
    return {solver, mode, matrices + Index{first} * n * n, values + Index{first} * n, info + first, size, n};
  }
};

struct SolverWorkspace {
  std::size_t device_bytes = 0;
  std::size_t host_bytes = 0;
};

/// One of cuSOLVER's batched eigensolvers.
template <class T>
struct EigenRoutine {
  const char* name;
  cusolverStatus_t (*size_workspace)(const EigenBatch<T>&, SolverWorkspace&);
  cusolverStatus_t (*queue)(const EigenBatch<T>&, SolverWorkspace, void* on_device, void* on_host);
};

template <class T>
constexpr EigenRoutine<T> kSyevj{
    "syevjBatched",
    [](const EigenBatch<T>& batch, SolverWorkspace& workspace) {
      int size = 0;
      const cusolverStatus_t status =
          for_precision<T>(cusolverDnDsyevjBatched_bufferSize, cusolverDnSsyevjBatched_bufferSize)(
              batch.solver.library.get(), batch.mode, CUBLAS_FILL_MODE_LOWER, batch.n, batch.matrices,
              batch.n, batch.values, &size, batch.solver.syevj_settings.get(), batch.count);
      workspace.device_bytes = bytes_for<T>(size);
      // A size that has overflowed its int is a refusal too.
      return size < 0 ? CUSOLVER_STATUS_INVALID_VALUE : status;
    },
    [](const EigenBatch<T>& batch, SolverWorkspace workspace, void* on_device, void* /*on_host*/) {
      return for_precision<T>(cusolverDnDsyevjBatched, cusolverDnSsyevjBatched)(
          batch.solver.library.get(), batch.mode, CUBLAS_FILL_MODE_LOWER, batch.n, batch.matrices, batch.n,
          batch.values, static_cast<T*>(on_device), static_cast<int>(workspace.device_bytes / sizeof(T)),
          batch.info, batch.solver.syevj_settings.get(), batch.count);
    }};

template <class T>
EigenRoutine<T> best_eigen_routine() {
#if CUSOLVER_VERSION >= 11701
  static constexpr cudaDataType kType = std::is_same_v<T, double> ? CUDA_R_64F : CUDA_R_32F;
  if (&cusolverDnXsyevBatched == nullptr) return kSyevj<T>;
  return {"cusolverDnXsyevBatched",
          [](const EigenBatch<T>& batch, SolverWorkspace& workspace) {
            return cusolverDnXsyevBatched_bufferSize(
                batch.solver.library.get(), batch.solver.syev_settings.get(), batch.mode,
                CUBLAS_FILL_MODE_LOWER, batch.n, kType, batch.matrices, batch.n, kType, batch.values, kType,
                &workspace.device_bytes, &workspace.host_bytes, batch.count);
          },
          [](const EigenBatch<T>& batch, SolverWorkspace workspace, void* on_device, void* on_host) {
            return cusolverDnXsyevBatched(
                batch.solver.library.get(), batch.solver.syev_settings.get(), batch.mode,
                CUBLAS_FILL_MODE_LOWER, batch.n, kType, batch.matrices, batch.n, kType, batch.values, kType,
                on_device, workspace.device_bytes, on_host, workspace.host_bytes, batch.info, batch.count);
          }};
#else
  return kSyevj<T>;
#endif
}

/// The most matrices of order n to hand to an eigensolver at once.
Index largest_eigen_batch(Index n) {
  // NVIDIA documents only that n · lda · batch must fit an int, as must syevj's workspace, some times larger.
  // With CUDA 13.0 that is XsyevBatched's only limit, but with CUDA 12.8 its users found it to accept no more
  // than an int can count of these numbers a matrix.
  const Index numbers_each = 65'536 + 765 * n + 2 * n * n;
  return std::clamp<Index>(INT32_MAX / std::max(numbers_each, 8 * n * n), 1, kLargestBatch);
}

/// Nothing if the routine refuses a batch so large.
template <class T>
std::optional<SolverWorkspace> workspace_for(const EigenRoutine<T>& routine, const EigenBatch<T>& batch) {
  SolverWorkspace workspace;
  const cusolverStatus_t status = routine.size_workspace(batch, workspace);
  if (status == CUSOLVER_STATUS_INVALID_VALUE && batch.count > 1) {
    forget_last_error();
    return std::nullopt;
  }
  check(status, routine.name);
  return workspace;
}

template <class T>
void solve(Stream& stream, const EigenRoutine<T>& routine, const EigenBatch<T>& batch) {
  // The limit and the workspace are the library's own, and may differ in any release.
  const std::optional<SolverWorkspace> workspace = workspace_for(routine, batch);
  if (!workspace || (batch.count > 1 && stream.chunk_for(static_cast<Index>(workspace->device_bytes)) == 1)) {
    const int half = batch.count / 2;
    solve(stream, routine, batch.slice(0, half));
    solve(stream, routine, batch.slice(half, batch.count - half));
    return;
  }

  // cuSOLVER may read its workspace before it writes it, and a NaN left there would spread.
  const DeviceArray<std::byte> on_device =
      stream.zeros<std::byte>(static_cast<Index>(workspace->device_bytes));
  std::vector<std::byte> on_host(workspace->host_bytes);
  check(routine.queue(batch, *workspace, on_device, on_host.data()), routine.name);
  // A workspace on the host must outlive the queued work.
  if (!on_host.empty()) stream.synchronize();
}

}  // namespace

cublasHandle_t Stream::blas() {
  if (blas_) return blas_.get();
  cublasHandle_t created = nullptr;
  check(cublasCreate(&created), "cublasCreate");
  blas_.reset(created);
  check(cublasSetStream(created, handle()), "cublasSetStream");
  // The default mode keeps TF32 off, whose ten bits would ruin small eigenvalues.
  check(cublasSetMathMode(created, CUBLAS_DEFAULT_MATH), "cublasSetMathMode");
  return created;
}

const SolverHandles& Stream::solver() {
  if (solver_.library) return solver_;

  cusolverDnParams_t syev_settings = nullptr;
  check(cusolverDnCreateParams(&syev_settings), "cusolverDnCreateParams");
  solver_.syev_settings.reset(syev_settings);

  syevjInfo_t syevj_settings = nullptr;
  check(cusolverDnCreateSyevjInfo(&syevj_settings), "cusolverDnCreateSyevjInfo");
  solver_.syevj_settings.reset(syevj_settings);
  check(cusolverDnXsyevjSetSortEig(syevj_settings, 1), "cusolverDnXsyevjSetSortEig");

  cusolverDnHandle_t library = nullptr;
  check(cusolverDnCreate(&library), "cusolverDnCreate");
  solver_.library.reset(library);
  check(cusolverDnSetStream(library, handle()), "cusolverDnSetStream");
  return solver_;
}

// (A B)ᵀ = Bᵀ Aᵀ, so swapping the factors gives the row-major product.
template <class T>
void Stream::multiply(Factor<T> a, Factor<T> b, Shape shape, Index depth, T* out) {
  const T one = 1, zero = 0;
  const int rows = static_cast<int>(shape.rows), cols = static_cast<int>(shape.cols),
            inner = static_cast<int>(depth);
  const Index a_size = shape.rows * depth, b_size = depth * shape.cols;
  for (Index first = 0; first < shape.count; first += kLargestBatch) {
    check(for_precision<T>(cublasDgemmStridedBatched, cublasSgemmStridedBatched)(
              blas(), b.transposed ? CUBLAS_OP_T : CUBLAS_OP_N, a.transposed ? CUBLAS_OP_T : CUBLAS_OP_N,
              cols, rows, inner, &one, b.matrices + first * b_size, b.transposed ? inner : cols, b_size,
              a.matrices + first * a_size, a.transposed ? rows : inner, a_size, &zero,
              out + first * shape.matrix_size(), cols, shape.matrix_size(),
              static_cast<int>(std::min(kLargestBatch, shape.count - first))),
          "gemmStridedBatched");
  }
}

template <class T>
void Stream::eigendecompose(T* matrices, Index count, Index n, bool with_vectors, T* values, int* info) {
  const Index at_once = even_piece(count, largest_eigen_batch(n));
  for (Index first = 0; first < count; first += at_once) {
    solve(*this, best_eigen_routine<T>(),
          EigenBatch<T>{solver(), with_vectors ? CUSOLVER_EIG_MODE_VECTOR : CUSOLVER_EIG_MODE_NOVECTOR,
                        matrices + first * n * n, values + first * n, info + first,
                        static_cast<int>(std::min(at_once, count - first)), static_cast<int>(n)});
  }
}

template <class T>
SolverLimits Stream::solver_limits(Index n) {
  const EigenRoutine<T> routine = best_eigen_routine<T>();
  // The query reads no matrix, so one stands for the whole batch.
  const DeviceArray<T> matrix = allocate<T>(n * n);
  SolverWorkspace workspace;
  const auto accepts = [&](Index count) {
    if (count * n * n > INT32_MAX) return false;
    const cusolverStatus_t status =
        routine.size_workspace({solver(), CUSOLVER_EIG_MODE_VECTOR, matrix, matrix, nullptr,
                                static_cast<int>(count), static_cast<int>(n)},
                               workspace);
    forget_last_error();
    return status == CUSOLVER_STATUS_SUCCESS;
  };

  // The search comes from below, since far past the limit the query's own arithmetic may overflow.
  Index refused = 1;
  while (accepts(refused)) refused *= 2;
  Index accepted = refused / 2;
  while (refused - accepted > 1) {
    const Index middle = (accepted + refused) / 2;
    if (accepts(middle)) {
      accepted = middle;
    } else {
      refused = middle;
    }
  }

  const SolverWorkspace sample = accepts(SolverLimits::kSampleBatch) ? workspace : SolverWorkspace();
  return {.routine = routine.name,
          .accepted_batch = accepted,
          .tried_batch = largest_eigen_batch(n),
          .device_bytes = static_cast<Index>(sample.device_bytes),
          .host_bytes = static_cast<Index>(sample.host_bytes)};
}

template SolverLimits Stream::solver_limits<double>(Index);
template SolverLimits Stream::solver_limits<float>(Index);
template void Stream::multiply(Factor<double>, Factor<double>, Shape, Index, double*);
template void Stream::multiply(Factor<float>, Factor<float>, Shape, Index, float*);
template void Stream::eigendecompose(double*, Index, Index, bool, double*, int*);
template void Stream::eigendecompose(float*, Index, Index, bool, float*, int*);

}  // namespace eegsweep::kernels::cuda
