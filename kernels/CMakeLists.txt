# Only -O3 unrolls the loops over a tile of registers.
add_compile_options($<$<AND:$<CONFIG:Release>,$<COMPILE_LANGUAGE:CXX>>:-O3>)

# What every back end needs. The CUDA module links this alone.
add_library(eegsweep_backend_base OBJECT backend.cpp folds.cpp host_memory.cpp iir.cpp learner.cpp module_path.cpp windows_by_trial.cpp)
eegsweep_folder(eegsweep_backend_base kernels)
eegsweep_unity(eegsweep_backend_base)

set(common_sources checked_backend.cpp main_memory_backend.cpp parallel.cpp cpu/scratch.cpp
  cuda/library_search.cpp cuda/loader.cpp)
set(reference_sources checks/conformance.cpp checks/random_problems.cpp checks/workloads.cpp reference/definitions.cpp
  reference/reference_backend.cpp)
set(learning_sources elastic_net.cpp gaussian_kernel.cpp gram_model.cpp lasso.cpp lda.cpp logistic.cpp matrix.cpp mutual_information.cpp scores.cpp
  shrunk_lda.cpp svm.cpp svm_interior.cpp trial_products.cpp)
list(TRANSFORM learning_sources PREPEND learning/)
list(APPEND learning_sources device_tables.cpp learning/fold_classifiers.cpp fold_selection.cpp fold_tables.cpp learning/tabulation.cpp reference/reference_learner.cpp checks/decoding.cpp checks/textbook_learner.cpp)
add_library(eegsweep_kernels STATIC cpu/cpu_backend.cpp cpu/cpu_learner.cpp cpu/cpu_solvers.cpp ${learning_sources} ${reference_sources} ${common_sources})
eegsweep_folder(eegsweep_kernels kernels)
target_link_libraries(eegsweep_kernels PRIVATE eegsweep_backend_base Eigen3::Eigen hwy::hwy TBB::tbb ${CMAKE_DL_LIBS})
target_compile_definitions(eegsweep_kernels PRIVATE EEGSWEEP_VERSION="${PROJECT_VERSION}")
set_property(GLOBAL PROPERTY objects_hot_of_eegsweep_kernels $<TARGET_OBJECTS:eegsweep_kernels> $<TARGET_OBJECTS:eegsweep_backend_base>)
# Stored work is keyed on the build IDs of the program and of the back end's module.
target_link_options(eegsweep_kernels INTERFACE LINKER:--build-id)
# The last two groups share Eigen.
set_target_properties(eegsweep_kernels PROPERTIES UNITY_BUILD ${EEGSWEEP_UNITY} UNITY_BUILD_MODE GROUP)
foreach(group common reference learning)
  set_source_files_properties(${${group}_sources} PROPERTIES UNITY_GROUP ${group})
endforeach()

# The kernels are vectorised by hand; the compiler's own attempts only lengthen the build.
set_source_files_properties(cpu/cpu_backend.cpp PROPERTIES
  COMPILE_OPTIONS "-fno-tree-vectorize;$<$<CXX_COMPILER_ID:GNU>:-fno-unswitch-loops;-fno-split-loops;-fno-ipa-cp-clone;-fno-version-loops-for-strides>")
set_source_files_properties(cpu/cpu_learner.cpp cpu/cpu_solvers.cpp PROPERTIES COMPILE_OPTIONS -fno-trapping-math)
if(EEGSWEEP_DEV)
  set_property(SOURCE cpu/cpu_backend.cpp cpu/cpu_learner.cpp cpu/cpu_solvers.cpp APPEND PROPERTY COMPILE_OPTIONS -O1 -march=native -DHWY_COMPILE_ONLY_STATIC=1)
endif()

# The CUDA back end's host side is plain C++, which the tests also build against their emulator.
set(cuda_host_sources algebra.cpp congruence.cpp cuda_backend.cpp cuda_tables.cpp device.cpp eigensolver.cpp
  filter_bank.cpp peak_rates.cpp riemann.cpp signals.cpp spatial_patterns.cpp stream.cpp vendor.cpp)
list(TRANSFORM cuda_host_sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/cuda/)
set(EEGSWEEP_CUDA_HOST_SOURCES ${cuda_host_sources} PARENT_SCOPE)

if(EEGSWEEP_HAS_CUDA)
  add_library(eegsweep_cuda MODULE ${cuda_host_sources} cuda/driver.cpp cuda/launch.cu cuda/thrust_algorithms.cu)
  eegsweep_folder(eegsweep_cuda kernels)
  target_compile_definitions(eegsweep_cuda PRIVATE EEGSWEEP_VERSION="${PROJECT_VERSION}")
  # CMake would leave a toolkit that lies within the checkout out of the search path.
  set_target_properties(eegsweep_cuda PROPERTIES CUDA_VISIBILITY_PRESET hidden INSTALL_RPATH "${CUDAToolkit_LIBRARY_DIR}")
  target_compile_options(eegsweep_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:--expt-relaxed-constexpr;-Xfatbin=-compress-all>")
  # The targets of these two would add the libraries that they need, which CMake may have found in another toolkit.
  target_include_directories(eegsweep_cuda SYSTEM PRIVATE $<TARGET_PROPERTY:CUDA::cublas,INTERFACE_INCLUDE_DIRECTORIES>)
  target_link_libraries(eegsweep_cuda PRIVATE eegsweep_backend_base CUDA::cudart_static ${CUDA_cublas_LIBRARY} ${CUDA_cusolver_LIBRARY}
    ${CMAKE_DL_LIBS})
  target_link_options(eegsweep_cuda PRIVATE LINKER:--no-undefined LINKER:--build-id)
endif()
