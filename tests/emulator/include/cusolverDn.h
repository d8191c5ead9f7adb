#pragma once

// The emulator's stand-in for the part of cuSOLVER that the back end uses.

#include <cublas_v2.h>

#include <cstdint>

// One build of the tests gives an older version, to run the back end's other branch.
#ifndef CUSOLVER_VERSION
#define CUSOLVER_VERSION 12000
#endif

enum cusolverStatus_t { CUSOLVER_STATUS_SUCCESS, CUSOLVER_STATUS_NOT_INITIALIZED, CUSOLVER_STATUS_ALLOC_FAILED, CUSOLVER_STATUS_INVALID_VALUE, CUSOLVER_STATUS_EXECUTION_FAILED };
enum cusolverEigMode_t { CUSOLVER_EIG_MODE_NOVECTOR, CUSOLVER_EIG_MODE_VECTOR };

using cusolverDnHandle_t = struct EmulatedLibrary*;
using cusolverDnParams_t = struct EmulatedParameters*;
using syevjInfo_t = cusolverDnParams_t;

cusolverStatus_t cusolverDnCreate(cusolverDnHandle_t* handle);
cusolverStatus_t cusolverDnDestroy(cusolverDnHandle_t handle);
cusolverStatus_t cusolverDnSetStream(cusolverDnHandle_t handle, cudaStream_t stream);
cusolverStatus_t cusolverDnCreateParams(cusolverDnParams_t* parameters);
cusolverStatus_t cusolverDnDestroyParams(cusolverDnParams_t parameters);
constexpr auto cusolverDnCreateSyevjInfo = cusolverDnCreateParams;
constexpr auto cusolverDnDestroySyevjInfo = cusolverDnDestroyParams;
cusolverStatus_t cusolverDnXsyevjSetSortEig(syevjInfo_t parameters, int sort);

cusolverStatus_t cusolverDnXsyevBatched_bufferSize(cusolverDnHandle_t handle, cusolverDnParams_t parameters, cusolverEigMode_t mode,
                                                   cublasFillMode_t triangle, std::int64_t n, cudaDataType type_a, const void* a,
                                                   std::int64_t lda, cudaDataType type_w, const void* w, cudaDataType compute_type,
                                                   std::size_t* device_bytes, std::size_t* host_bytes, std::int64_t count);
cusolverStatus_t cusolverDnXsyevBatched(cusolverDnHandle_t handle, cusolverDnParams_t parameters, cusolverEigMode_t mode,
                                        cublasFillMode_t triangle, std::int64_t n, cudaDataType type_a, void* a, std::int64_t lda,
                                        cudaDataType type_w, void* w, cudaDataType compute_type, void* on_device,
                                        std::size_t device_bytes, void* on_host, std::size_t host_bytes, int* info, std::int64_t count);

template <class T>
cusolverStatus_t emulated_syevj_size(cusolverDnHandle_t handle, cusolverEigMode_t mode, cublasFillMode_t triangle, int n, const T* a,
                                     int lda, const T* w, int* size, syevjInfo_t parameters, int count);
template <class T>
cusolverStatus_t emulated_syevj(cusolverDnHandle_t handle, cusolverEigMode_t mode, cublasFillMode_t triangle, int n, T* a, int lda, T* w,
                                T* work, int size, int* info, syevjInfo_t parameters, int count);
constexpr auto cusolverDnDsyevjBatched_bufferSize = emulated_syevj_size<double>;
constexpr auto cusolverDnSsyevjBatched_bufferSize = emulated_syevj_size<float>;
constexpr auto cusolverDnDsyevjBatched = emulated_syevj<double>;
constexpr auto cusolverDnSsyevjBatched = emulated_syevj<float>;
