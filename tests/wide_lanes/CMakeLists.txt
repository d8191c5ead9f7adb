# The AVX-512 form of the CPU kernels, on any processor. The headers under include/ take the place of Highway's.
add_library(wide_lane_kernels OBJECT wide_backend.cpp)
eegsweep_folder(wide_lane_kernels tests)
target_include_directories(wide_lane_kernels BEFORE PRIVATE include)
target_compile_options(wide_lane_kernels PRIVATE -O1 -Wno-psabi)
target_link_libraries(wide_lane_kernels PUBLIC eegsweep_kernels)

eegsweep_test(wide_lane_tests SOURCES wide_backends.cpp LIBRARIES wide_lane_kernels kernel_test_bodies)
