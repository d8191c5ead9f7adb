add_executable(kernel_benchmarks cpu.cpp cuda.cpp eigendecomposition.cpp kernel_cases.cpp peak.cpp)
eegsweep_folder(kernel_benchmarks benchmarks)
eegsweep_unity(kernel_benchmarks)
target_link_libraries(kernel_benchmarks PRIVATE eegsweep_kernels benchmark::benchmark_main PkgConfig::OpenBLAS)
