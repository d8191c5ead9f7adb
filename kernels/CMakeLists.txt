add_library(eegsweep_kernels STATIC
  backend.cpp
  iir.cpp
  main_memory_backend.cpp
  parallel.cpp
  checks/conformance.cpp
  checks/random_problems.cpp
  cpu/cpu_backend.cpp
  cpu/scratch.cpp
  reference/definitions.cpp
  reference/reference_backend.cpp)
eegsweep_folder(eegsweep_kernels kernels)
target_link_libraries(eegsweep_kernels PRIVATE Eigen3::Eigen hwy::hwy TBB::tbb)
# Only the multiply-adds that are written out get fused, so every inlined copy of a kernel rounds alike.
# The kernels are vectorised by hand; the compiler's own attempts only lengthen the build.
set_source_files_properties(cpu/cpu_backend.cpp PROPERTIES
  COMPILE_OPTIONS "-ffp-contract=off;-fno-tree-vectorize;$<$<CXX_COMPILER_ID:GNU>:-fno-unswitch-loops;-fno-split-loops;-fno-ipa-cp-clone;-fno-version-loops-for-strides>")
