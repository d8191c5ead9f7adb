// Stand-ins for cuBLAS and cuSOLVER, by BLAS and LAPACK. They are column-major, overwrite what the real
// ones overwrite, and refuse what those are documented or reported to refuse.

#include <cblas.h>
#include <cusolverDn.h>
#include <lapacke.h>

#include <cmath>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <thread>

#include "tests/emulator/emulator.hpp"

struct EmulatedLibrary {
  cudaStream_t stream = nullptr;
};

struct EmulatedParameters {};

using namespace eegsweep::emulator;

namespace {

constexpr Index kLargestProductBatch = 32'000;

// With CUDA 12.8, others measured that XsyevBatched's query accepts 32,016 matrices at n = 2, 29,915 at 8,
// 26,305 at 20 and 23,325 at 32. This count of numbers for each matrix gives all four, and with n² more about
// its workspace.
Index limiting_numbers(Index n) { return 65'536 + 765 * n + 2 * n * n; }

bool accepts_batch(Index n, Index count) {
  return count >= 1 && count <= std::min(INT32_MAX / limiting_numbers(n), settings().largest_eigen_batch);
}

Index workspace_numbers(Index n, Index count) { return (limiting_numbers(n) + n * n) * count; }

/// Plays a library that crashes or hangs at one order, as in EEGSWEEP_EMULATE_CRASH_AT=20.
void misbehave_if_asked(Index n) {
  const auto is_asked = [n](const char* variable) {
    const char* order = std::getenv(variable);
    return order != nullptr && std::stol(order) == n;
  };
  if (is_asked("EEGSWEEP_EMULATE_CRASH_AT")) std::raise(SIGSEGV);
  while (is_asked("EEGSWEEP_EMULATE_HANG_AT")) std::this_thread::sleep_for(std::chrono::seconds(1));
}

/// `count` column-major matrices with a legal leading dimension, all in the device's memory.
template <class T>
bool holds_matrices(const T* first, Index rows, Index cols, Index leading, Index stride, Index count) {
  return rows >= 1 && cols >= 1 && leading >= rows &&
         on_device(first, ((count - 1) * stride + (cols - 1) * leading + rows) * sizeof(T));
}

template <class T>
bool solve_one(cusolverEigMode_t mode, cublasFillMode_t triangle, int n, T* a, int lda, T* w) {
  // A NaN in the input is reported to fail the whole call.
  if (!std::all_of(a, a + n * lda, [](T value) { return std::isfinite(value); })) return false;
  const char job = mode == CUSOLVER_EIG_MODE_VECTOR ? 'V' : 'N',
             part = triangle == CUBLAS_FILL_MODE_LOWER ? 'L' : 'U';
  int info = 0;
  if constexpr (std::is_same_v<T, double>) {
    info = LAPACKE_dsyevd(LAPACK_COL_MAJOR, job, part, n, a, lda, w);
  } else {
    info = LAPACKE_ssyevd(LAPACK_COL_MAJOR, job, part, n, a, lda, w);
  }
  if (job == 'N') std::fill_n(a, n * lda, std::numeric_limits<T>::quiet_NaN());
  return info == 0;
}

template <class T>
cusolverStatus_t solve_batch(cusolverDnHandle_t handle, cusolverEigMode_t mode, cublasFillMode_t triangle,
                             Index n, T* a, Index lda, T* w, void* workspace, std::size_t bytes,
                             std::span<std::byte> on_host, int* info, Index count) {
  const bool valid = handle->stream != nullptr && accepts_batch(n, count) && n * lda * count <= INT32_MAX &&
                     holds_matrices(a, n, n, lda, n * lda, count) && on_device(w, n * count * sizeof(T)) &&
                     on_device(info, count * sizeof(int)) &&
                     bytes >= sizeof(T) * workspace_numbers(n, count) && on_device(workspace, bytes);
  if (!valid) return CUSOLVER_STATUS_INVALID_VALUE;
  log_event("eigensolver " + std::to_string(n) + " " + std::to_string(count));
  const auto entries = static_cast<double>(count * n * n);
  announce({"eigensolver", count, (mode == CUSOLVER_EIG_MODE_VECTOR ? 9 : 4.0 / 3) * n * entries,
            2 * sizeof(T) * entries});
  enqueue(handle->stream, [=] {
    const std::span on_device = spoilt_part({static_cast<std::byte*>(workspace), bytes});
    if (on_device.front() != std::byte{0} ||
        std::memcmp(on_device.data(), &on_device[1], on_device.size() - 1) != 0)
      return false;
    spoil(on_device);
    std::ranges::fill(on_host, std::byte{0xFF});
    bool solved = true;
    for (Index k = 0; k < count; ++k) {
      solved =
          solve_one(mode, triangle, static_cast<int>(n), a + k * n * lda, static_cast<int>(lda), w + k * n) &&
          solved;
      if (k == settings().stretched_matrix) a[k * n * lda] += 1;
      info[k] = k == settings().unconverged_matrix ? 1 : 0;
    }
    return solved;
  });
  return CUSOLVER_STATUS_SUCCESS;
}

}  // namespace

const char* cublasGetStatusString(cublasStatus_t /*status*/) { return "the emulator refused the call"; }

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  *handle = new EmulatedLibrary;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  delete handle;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  handle->stream = stream;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetMathMode(cublasHandle_t /*handle*/, cublasMath_t /*mode*/) {
  return CUBLAS_STATUS_SUCCESS;
}

template <class T>
cublasStatus_t emulated_gemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b, int m,
                             int n, int k, const T* alpha, const T* a, int lda, long long stride_a,
                             const T* b, int ldb, long long stride_b, const T* beta, T* c, int ldc,
                             long long stride_c, int count) {
  const bool turn_a = op_a == CUBLAS_OP_T, turn_b = op_b == CUBLAS_OP_T;
  const bool valid = handle->stream != nullptr && count >= 1 && count <= kLargestProductBatch && c != a &&
                     c != b && holds_matrices(a, turn_a ? k : m, turn_a ? m : k, lda, stride_a, count) &&
                     holds_matrices(b, turn_b ? n : k, turn_b ? k : n, ldb, stride_b, count) &&
                     holds_matrices(c, m, n, ldc, stride_c, count) &&
                     (count == 1 || stride_c >= Index{ldc} * n);
  if (!valid) return CUBLAS_STATUS_INVALID_VALUE;
  announce({"product", count, 2.0 * count * m * n * k, 1.0 * sizeof(T) * count * (m * k + k * n + m * n)});
  // Plays a faulty board, for the test that a sweep stops at its self-test.
  const T scale = *alpha * (std::getenv("EEGSWEEP_EMULATE_FAULT") != nullptr ? T(1.01) : 1), kept = *beta;
  enqueue(handle->stream, [=] {
    const CBLAS_TRANSPOSE as_a = turn_a ? CblasTrans : CblasNoTrans,
                          as_b = turn_b ? CblasTrans : CblasNoTrans;
    for (Index i = 0; i < count; ++i) {
      if constexpr (std::is_same_v<T, double>) {
        cblas_dgemm(CblasColMajor, as_a, as_b, m, n, k, scale, a + i * stride_a, lda, b + i * stride_b, ldb,
                    kept, c + i * stride_c, ldc);
      } else {
        cblas_sgemm(CblasColMajor, as_a, as_b, m, n, k, scale, a + i * stride_a, lda, b + i * stride_b, ldb,
                    kept, c + i * stride_c, ldc);
      }
    }
    return true;
  });
  return CUBLAS_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle) {
  return static_cast<cusolverStatus_t>(cublasCreate(handle));
}
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle) {
  return static_cast<cusolverStatus_t>(cublasDestroy(handle));
}
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream) {
  return static_cast<cusolverStatus_t>(cublasSetStream(handle, stream));
}

cusolverStatus_t cusolverDnCreateParams(cusolverDnParams_t* parameters) {
  *parameters = new EmulatedParameters;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnDestroyParams(cusolverDnParams_t parameters) {
  delete parameters;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXsyevjSetSortEig(syevjInfo_t /*parameters*/, int sort) {
  return sort == 1 ? CUSOLVER_STATUS_SUCCESS : CUSOLVER_STATUS_INVALID_VALUE;
}

cusolverStatus_t cusolverDnXsyevBatched_bufferSize(
    cusolverDnHandle_t /*handle*/, cusolverDnParams_t /*parameters*/, cusolverEigMode_t /*mode*/,
    cublasFillMode_t /*triangle*/, std::int64_t n, cudaDataType type_a, const void* /*a*/, std::int64_t lda,
    cudaDataType /*type_w*/, const void* /*w*/, cudaDataType /*compute_type*/, std::size_t* device_bytes,
    std::size_t* host_bytes, std::int64_t count) {
  misbehave_if_asked(n);
  if (!accepts_batch(n, count) || n * lda * count > INT32_MAX) return CUSOLVER_STATUS_INVALID_VALUE;
  *device_bytes = workspace_numbers(n, count) * (type_a == CUDA_R_64F ? sizeof(double) : sizeof(float));
  *host_bytes = settings().host_workspace_bytes;
  return CUSOLVER_STATUS_SUCCESS;
}

cusolverStatus_t cusolverDnXsyevBatched(cusolverDnHandle_t handle, cusolverDnParams_t parameters,
                                        cusolverEigMode_t mode, cublasFillMode_t triangle, std::int64_t n,
                                        cudaDataType type_a, void* a, std::int64_t lda, cudaDataType type_w,
                                        void* w, cudaDataType compute_type, void* on_device,
                                        std::size_t device_bytes, void* on_host, std::size_t host_bytes,
                                        int* info, std::int64_t count) {
  if (parameters == nullptr || type_w != type_a || compute_type != type_a ||
      host_bytes < settings().host_workspace_bytes) {
    return CUSOLVER_STATUS_INVALID_VALUE;
  }
  const auto solve = [&]<class T>(T* matrices) {
    return solve_batch(handle, mode, triangle, n, matrices, lda, static_cast<T*>(w), on_device, device_bytes,
                       {static_cast<std::byte*>(on_host), host_bytes}, info, count);
  };
  return type_a == CUDA_R_64F ? solve(static_cast<double*>(a)) : solve(static_cast<float*>(a));
}

template <class T>
cusolverStatus_t emulated_syevj_size(cusolverDnHandle_t /*handle*/, cusolverEigMode_t /*mode*/,
                                     cublasFillMode_t /*triangle*/, int n, const T* /*a*/, int /*lda*/,
                                     const T* /*w*/, int* size, syevjInfo_t /*parameters*/, int count) {
  const Index elements = workspace_numbers(n, count);
  if (!accepts_batch(n, count) || elements > INT32_MAX) return CUSOLVER_STATUS_INVALID_VALUE;
  *size = static_cast<int>(elements);
  return CUSOLVER_STATUS_SUCCESS;
}

template <class T>
cusolverStatus_t emulated_syevj(cusolverDnHandle_t handle, cusolverEigMode_t mode, cublasFillMode_t triangle,
                                int n, T* a, int lda, T* w, T* work, int size, int* info,
                                syevjInfo_t /*parameters*/, int count) {
  return solve_batch(handle, mode, triangle, n, a, lda, w, work, size * sizeof(T), {}, info, count);
}

template std::remove_pointer_t<decltype(cublasDgemmStridedBatched)> emulated_gemm<double>;
template std::remove_pointer_t<decltype(cublasSgemmStridedBatched)> emulated_gemm<float>;
template std::remove_pointer_t<decltype(cusolverDnDsyevjBatched_bufferSize)> emulated_syevj_size<double>;
template std::remove_pointer_t<decltype(cusolverDnSsyevjBatched_bufferSize)> emulated_syevj_size<float>;
template std::remove_pointer_t<decltype(cusolverDnDsyevjBatched)> emulated_syevj<double>;
template std::remove_pointer_t<decltype(cusolverDnSsyevjBatched)> emulated_syevj<float>;
