set(learning_sources elastic_net.cpp lasso.cpp lda.cpp logistic.cpp matrix.cpp mutual_information.cpp scores.cpp svm.cpp)
list(TRANSFORM learning_sources PREPEND learning/)
list(APPEND learning_sources reference/reference_learner.cpp)
add_library(eegsweep_kernels STATIC
  cpu/cpu_backend.cpp
  cpu/cpu_learner.cpp
  ${learning_sources}
  backend.cpp
  checked_backend.cpp
  device_learner.cpp
  host_memory.cpp
  iir.cpp
  learner.cpp
  main_memory_backend.cpp
  module_path.cpp
  parallel.cpp
  checks/conformance.cpp
  checks/decoding.cpp
  checks/random_problems.cpp
  cpu/scratch.cpp
  cuda/loader.cpp
  reference/definitions.cpp
  reference/reference_backend.cpp)
eegsweep_folder(eegsweep_kernels kernels)
target_link_libraries(eegsweep_kernels PRIVATE Eigen3::Eigen hwy::hwy TBB::tbb ${CMAKE_DL_LIBS})
target_compile_definitions(eegsweep_kernels PRIVATE EEGSWEEP_VERSION="${PROJECT_VERSION}")
set_property(GLOBAL PROPERTY objects_hot_of_eegsweep_kernels $<TARGET_OBJECTS:eegsweep_kernels>)
# Stored work is keyed on the build IDs of the program and of the back end's module.
target_link_options(eegsweep_kernels INTERFACE LINKER:--build-id)
# The modules need only the first group, and the others share Eigen.
set_target_properties(eegsweep_kernels PROPERTIES UNITY_BUILD ${EEGSWEEP_UNITY} UNITY_BUILD_MODE GROUP)
set_source_files_properties(backend.cpp checked_backend.cpp device_learner.cpp host_memory.cpp iir.cpp learner.cpp main_memory_backend.cpp module_path.cpp
  parallel.cpp cpu/scratch.cpp cuda/loader.cpp PROPERTIES UNITY_GROUP common)
set_source_files_properties(checks/conformance.cpp checks/random_problems.cpp reference/definitions.cpp
  reference/reference_backend.cpp PROPERTIES UNITY_GROUP reference)
set_source_files_properties(${learning_sources} checks/decoding.cpp PROPERTIES UNITY_GROUP learning)
# Only the multiply-adds that are written out get fused, so every inlined copy of a kernel rounds alike.
# The kernels are vectorised by hand; the compiler's own attempts only lengthen the build.
set_source_files_properties(cpu/cpu_backend.cpp PROPERTIES
  COMPILE_OPTIONS "-ffp-contract=off;-fno-tree-vectorize;$<$<CXX_COMPILER_ID:GNU>:-fno-unswitch-loops;-fno-split-loops;-fno-ipa-cp-clone;-fno-version-loops-for-strides>")
set_source_files_properties(cpu/cpu_learner.cpp PROPERTIES COMPILE_OPTIONS "-ffp-contract=off;-fno-trapping-math")

# The CUDA back end's host side is plain C++, which the tests also build against their emulator.
set(cuda_host_sources algebra.cpp cuda_backend.cpp cuda_learner.cpp device.cpp riemann.cpp signals.cpp stream.cpp vendor.cpp)
list(TRANSFORM cuda_host_sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/cuda/)
set(EEGSWEEP_CUDA_HOST_SOURCES ${cuda_host_sources} PARENT_SCOPE)

if(EEGSWEEP_HAS_CUDA)
  add_library(eegsweep_cuda MODULE ${cuda_host_sources} cuda/launch.cu cuda/thrust_algorithms.cu)
  eegsweep_folder(eegsweep_cuda kernels)
  target_compile_definitions(eegsweep_cuda PRIVATE EEGSWEEP_VERSION="${PROJECT_VERSION}")
  set_target_properties(eegsweep_cuda PROPERTIES CUDA_VISIBILITY_PRESET hidden)
  target_compile_options(eegsweep_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:--expt-relaxed-constexpr>")
  target_link_libraries(eegsweep_cuda PRIVATE eegsweep_kernels CUDA::cudart_static CUDA::cublas CUDA::cusolver)
  target_link_options(eegsweep_cuda PRIVATE LINKER:--no-undefined)
endif()
