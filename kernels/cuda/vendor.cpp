// The calls to cuBLAS and cuSOLVER. Both are column-major, so they see each matrix transposed.

#include "kernels/cuda/stream.hpp"

namespace eegsweep::kernels::cuda {
namespace {

/// cuSOLVER is reported to refuse batches of some 32,000 matrices, though it documents no such limit.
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
  cusolverDnHandle_t solver;
  cusolverEigMode_t mode;
  T *matrices, *values;
  int* info;
  int count, n;
};

// cusolverDnXsyevBatched came with cuSOLVER 11.7.1, in CUDA 12.6.2.
#if CUSOLVER_VERSION >= 11701
template <class T>
void solve(Stream& stream, const EigenBatch<T>& batch) {
  constexpr cudaDataType kType = std::is_same_v<T, double> ? CUDA_R_64F : CUDA_R_32F;
  cusolverDnParams_t parameters = nullptr;
  check(cusolverDnCreateParams(&parameters), "cusolverDnCreateParams");
  const Owned<cusolverDnParams_t, cusolverDnDestroyParams> owner(parameters);
  std::size_t device_bytes = 0, host_bytes = 0;
  check(cusolverDnXsyevBatched_bufferSize(batch.solver, parameters, batch.mode, CUBLAS_FILL_MODE_LOWER,
                                          batch.n, kType, batch.matrices, batch.n, kType, batch.values, kType,
                                          &device_bytes, &host_bytes, batch.count),
        "cusolverDnXsyevBatched_bufferSize");
  // The workspace is the library's to size, so a batch that it makes too large is halved.
  if (batch.count > 1 && stream.chunk_for(static_cast<Index>(device_bytes)) == 1) {
    const int half = batch.count / 2;
    solve(stream,
          EigenBatch<T>{batch.solver, batch.mode, batch.matrices, batch.values, batch.info, half, batch.n});
    solve(stream,
          EigenBatch<T>{batch.solver, batch.mode, batch.matrices + Index{half} * batch.n * batch.n,
                        batch.values + half * batch.n, batch.info + half, batch.count - half, batch.n});
    return;
  }
  // cuSOLVER may read its workspace before it writes it, and a NaN left there would spread.
  const DeviceArray<std::byte> on_device = stream.zeros<std::byte>(static_cast<Index>(device_bytes));
  std::vector<std::byte> on_host(host_bytes);
  check(cusolverDnXsyevBatched(batch.solver, parameters, batch.mode, CUBLAS_FILL_MODE_LOWER, batch.n, kType,
                               batch.matrices, batch.n, kType, batch.values, kType, on_device, device_bytes,
                               on_host.data(), host_bytes, batch.info, batch.count),
        "cusolverDnXsyevBatched");
  // The host workspace must outlive the queued work.
  stream.synchronize();
}
#else
template <class T>
void solve(Stream& stream, const EigenBatch<T>& batch) {
  syevjInfo_t parameters = nullptr;
  check(cusolverDnCreateSyevjInfo(&parameters), "cusolverDnCreateSyevjInfo");
  const Owned<syevjInfo_t, cusolverDnDestroySyevjInfo> owner(parameters);
  check(cusolverDnXsyevjSetSortEig(parameters, 1), "cusolverDnXsyevjSetSortEig");
  int size = 0;
  check(for_precision<T>(cusolverDnDsyevjBatched_bufferSize, cusolverDnSsyevjBatched_bufferSize)(
            batch.solver, batch.mode, CUBLAS_FILL_MODE_LOWER, batch.n, batch.matrices, batch.n, batch.values,
            &size, parameters, batch.count),
        "syevjBatched_bufferSize");
  const DeviceArray<T> workspace = stream.zeros<T>(size);
  check(for_precision<T>(cusolverDnDsyevjBatched, cusolverDnSsyevjBatched)(
            batch.solver, batch.mode, CUBLAS_FILL_MODE_LOWER, batch.n, batch.matrices, batch.n, batch.values,
            workspace, size, batch.info, parameters, batch.count),
        "syevjBatched");
  stream.synchronize();
}
#endif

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

cusolverDnHandle_t Stream::solver() {
  if (solver_) return solver_.get();
  cusolverDnHandle_t created = nullptr;
  check(cusolverDnCreate(&created), "cusolverDnCreate");
  solver_.reset(created);
  check(cusolverDnSetStream(created, handle()), "cusolverDnSetStream");
  return created;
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
  // n · lda · batch must fit an int, and so must the older routine's workspace, some times larger.
  const Index at_once = even_piece(count, std::clamp<Index>(INT32_MAX / (8 * n * n), 1, kLargestBatch));
  for (Index first = 0; first < count; first += at_once) {
    solve(*this, EigenBatch<T>{solver(), with_vectors ? CUSOLVER_EIG_MODE_VECTOR : CUSOLVER_EIG_MODE_NOVECTOR,
                               matrices + first * n * n, values + first * n, info + first,
                               static_cast<int>(std::min(at_once, count - first)), static_cast<int>(n)});
  }
}

template void Stream::multiply(Factor<double>, Factor<double>, Shape, Index, double*);
template void Stream::multiply(Factor<float>, Factor<float>, Shape, Index, float*);
template void Stream::eigendecompose(double*, Index, Index, bool, double*, int*);
template void Stream::eigendecompose(float*, Index, Index, bool, float*, int*);

}  // namespace eegsweep::kernels::cuda
