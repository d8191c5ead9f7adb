include(GoogleTest)
find_library(LAPACKE_LIBRARY lapacke REQUIRED)

add_library(eegsweep_test_support INTERFACE)
target_link_libraries(eegsweep_test_support INTERFACE GTest::gmock GTest::gtest_main)

function(eegsweep_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  eegsweep_folder(${name} tests)
  eegsweep_unity(${name})
  target_compile_options(${name} PRIVATE ${options_cold})
  target_link_libraries(${name} PRIVATE eegsweep_test_support ${arg_LIBRARIES})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES PROPERTIES LABELS ${name})
endfunction()

# The test bodies that every back end must pass.
add_library(kernel_test_bodies OBJECT
  kernels/conformance_test.cpp
  kernels/decoder_test.cpp
  kernels/riemann_test.cpp
  kernels/signal_test.cpp
  kernels/spectral_test.cpp)
eegsweep_folder(kernel_test_bodies tests)
eegsweep_unity(kernel_test_bodies)
target_link_libraries(kernel_test_bodies PUBLIC eegsweep_test_support eegsweep_kernels ${LAPACKE_LIBRARY})

eegsweep_test(kernel_tests SOURCES kernels/cpu_backends.cpp kernels/dimension_test.cpp LIBRARIES kernel_test_bodies)
if(NOT EEGSWEEP_DEV)
  add_subdirectory(wide_lanes)
endif()
eegsweep_test(dataset_and_report_tests
  SOURCES datasets/channels_test.cpp reports/bytes_test.cpp reports/tables_test.cpp
  LIBRARIES eegsweep_host ZLIB::ZLIB)

# Older sanitizers cannot start under the wide address randomisation of newer kernels.
execute_process(COMMAND setarch -R true RESULT_VARIABLE setarch_refused OUTPUT_QUIET ERROR_QUIET)
if(NOT setarch_refused)
  set(launcher setarch -R)
endif()

# The host's tests, and all of the host that they run, are under AddressSanitizer and UBSan, unless the build is for
# editing.
file(GLOB host_test_sources CONFIGURE_DEPENDS host/*_test.cpp)
add_library(host_test_bodies OBJECT ${host_test_sources})
eegsweep_folder(host_test_bodies tests)
target_compile_definitions(host_test_bodies PRIVATE EEGSWEEP_VERSION="${PROJECT_VERSION}")
target_include_directories(host_test_bodies SYSTEM PRIVATE ${LIBSVM_INCLUDE_DIR})
target_link_libraries(host_test_bodies PUBLIC eegsweep_test_support host_gpu_report)
add_executable(host_tests ${PROJECT_BINARY_DIR}/empty.cpp)
target_link_libraries(host_tests PRIVATE host_test_bodies ${LIBSVM_LIBRARY})
set_target_properties(host_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
if(EEGSWEEP_DEV)
  eegsweep_compile_as(hot host_test_bodies)
  target_link_libraries(host_tests PRIVATE eegsweep_host)
  gtest_discover_tests(host_tests DISCOVERY_MODE PRE_TEST PROPERTIES LABELS host_tests)
else()
  eegsweep_compile_as(sanitized host_test_bodies)
  target_link_libraries(host_tests PRIVATE eegsweep_host_sanitized)
  target_link_options(host_tests PRIVATE ${sanitizers})
  set(shards 4)
  foreach(shard RANGE 1 ${shards})
    math(EXPR index "${shard} - 1")
    add_test(NAME host_tests.${shard}_of_${shards} COMMAND ${launcher} $<TARGET_FILE:host_tests>)
    set_tests_properties(host_tests.${shard}_of_${shards} PROPERTIES
      ENVIRONMENT "GTEST_TOTAL_SHARDS=${shards};GTEST_SHARD_INDEX=${index};UBSAN_OPTIONS=print_stacktrace=1" COST 100)
  endforeach()
endif()
target_link_libraries(host_tests PRIVATE $<TARGET_OBJECTS:host_gpu_report>)

# Small programs through which the Python tests reach single functions.
add_executable(print_key_variants host/print_key_variants.cpp)
target_link_libraries(print_key_variants PRIVATE eegsweep_host)
add_executable(print_signal_features host/print_signal_features.cpp)
target_link_libraries(print_signal_features PRIVATE eegsweep_host)
add_executable(print_statistics reports/print_statistics.cpp)
target_link_libraries(print_statistics PRIVATE eegsweep_host)
set_target_properties(print_key_variants print_signal_features print_statistics PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})

add_subdirectory(emulator)
add_subdirectory(cuda)
add_subdirectory(fuzz)
