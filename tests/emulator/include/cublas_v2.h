#pragma once

// The emulator's stand-in for the part of cuBLAS that the back end uses.

#include <cuda_runtime_api.h>

enum cublasStatus_t { CUBLAS_STATUS_SUCCESS, CUBLAS_STATUS_ALLOC_FAILED, CUBLAS_STATUS_INVALID_VALUE };
enum cublasOperation_t { CUBLAS_OP_N, CUBLAS_OP_T };
enum cublasFillMode_t { CUBLAS_FILL_MODE_LOWER, CUBLAS_FILL_MODE_UPPER };
enum cublasMath_t { CUBLAS_DEFAULT_MATH };

using cublasHandle_t = struct EmulatedLibrary*;

const char* cublasGetStatusString(cublasStatus_t status);
cublasStatus_t cublasCreate(cublasHandle_t* handle);
cublasStatus_t cublasDestroy(cublasHandle_t handle);
cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream);
cublasStatus_t cublasSetMathMode(cublasHandle_t handle, cublasMath_t mode);

template <class T>
cublasStatus_t emulated_gemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b, int m, int n, int k,
                             const T* alpha, const T* a, int lda, long long stride_a, const T* b, int ldb, long long stride_b,
                             const T* beta, T* c, int ldc, long long stride_c, int count);
constexpr auto cublasDgemmStridedBatched = emulated_gemm<double>;
constexpr auto cublasSgemmStridedBatched = emulated_gemm<float>;
