include(GoogleTest)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)

add_library(eegsweep_test_support INTERFACE)
target_link_libraries(eegsweep_test_support INTERFACE GTest::gmock GTest::gtest_main)

function(eegsweep_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  eegsweep_folder(${name} tests)
  target_link_libraries(${name} PRIVATE eegsweep_test_support ${arg_LIBRARIES})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES)
endfunction()

# The test bodies that every back end must pass.
add_library(kernel_test_bodies OBJECT
  kernels/conformance_test.cpp
  kernels/riemann_test.cpp
  kernels/signal_test.cpp
  kernels/spectral_test.cpp)
eegsweep_folder(kernel_test_bodies tests)
target_link_libraries(kernel_test_bodies PUBLIC eegsweep_test_support eegsweep_kernels ${LAPACKE_LIBRARY})

eegsweep_test(kernel_tests SOURCES kernels/cpu_backends.cpp LIBRARIES kernel_test_bodies)
eegsweep_test(dataset_tests SOURCES datasets/channels_test.cpp LIBRARIES eegsweep_datasets)
eegsweep_test(report_tests SOURCES reports/tables_test.cpp LIBRARIES eegsweep_reports)
eegsweep_test(host_tests SOURCES host/engine_test.cpp host/filter_objectives_test.cpp host/filter_tracker_test.cpp host/learning_test.cpp LIBRARIES eegsweep_host ${LIBSVM_LIBRARY})

# Small programs through which the Python tests reach single functions.
add_executable(print_signal_features host/print_signal_features.cpp)
target_link_libraries(print_signal_features PRIVATE eegsweep_host)
add_executable(print_statistics reports/print_statistics.cpp)
target_link_libraries(print_statistics PRIVATE eegsweep_reports)
set_target_properties(print_signal_features print_statistics PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_subdirectory(emulator)
add_subdirectory(cuda)
add_subdirectory(fuzz)
