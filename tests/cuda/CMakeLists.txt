# The test that removes each barrier in turn checks that it met them all.
file(GLOB_RECURSE bodies ${PROJECT_SOURCE_DIR}/kernels/cuda/bodies/*.hpp)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${bodies})
set(barrier_count 0)
foreach(body ${bodies})
  file(READ ${body} text)
  string(REGEX MATCHALL "block_?\\.sync\\(\\)" barriers "${text}")
  list(LENGTH barriers count)
  math(EXPR barrier_count "${barrier_count} + ${count}")
endforeach()

eegsweep_test(emulated_cuda_tests
  SOURCES bodies_test.cpp emulated_backends.cpp orchestration_test.cpp
  LIBRARIES kernel_test_bodies emulated_cuda emulator Eigen3::Eigen)
target_compile_definitions(emulated_cuda_tests PRIVATE EEGSWEEP_BARRIER_COUNT=${barrier_count})

if(EEGSWEEP_DEV)
  return()
endif()

# The same tests on the code that nvcc emits, through an interpreter.
if(EEGSWEEP_HAS_CUDA)
  add_library(kernel_ptx OBJECT ${PROJECT_SOURCE_DIR}/kernels/cuda/launch.cu)
  eegsweep_folder(kernel_ptx kernels)
  set_target_properties(kernel_ptx PROPERTIES CUDA_PTX_COMPILATION ON CUDA_ARCHITECTURES 75-virtual)
  target_compile_options(kernel_ptx PRIVATE --expt-relaxed-constexpr)
  add_library(ptx_interpreter OBJECT
    ../emulator/ptx/compiled.cpp ../emulator/ptx/interpreter.cpp ../emulator/ptx/parser.cpp ../emulator/ptx/tally.cpp)
  eegsweep_folder(ptx_interpreter tests)
  eegsweep_unity(ptx_interpreter)
  target_compile_options(ptx_interpreter PRIVATE -O2 -ffp-contract=off)
  target_link_libraries(ptx_interpreter PUBLIC emulator)
  eegsweep_test(ptx_tests SOURCES ptx_test.cpp LIBRARIES kernel_test_bodies emulated_cuda emulator ptx_interpreter)
  target_compile_definitions(ptx_interpreter PRIVATE EEGSWEEP_PTX_FILE="$<TARGET_OBJECTS:kernel_ptx>")
  add_dependencies(ptx_tests kernel_ptx)
endif()

# Beside the module, which it loads as the program does.
eegsweep_test(gpu_tests SOURCES gpu_backends.cpp LIBRARIES kernel_test_bodies)
target_compile_definitions(gpu_tests PRIVATE EEGSWEEP_CUDA_DECLINED=$<STREQUAL:${EEGSWEEP_CUDA},OFF>)
set_target_properties(gpu_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

foreach(sanitizer address thread)
  set(program ${sanitizer}_sanitized_cuda_tests)
  add_executable(${program} sanitized_test.cpp)
  target_compile_options(${program} PRIVATE -O1 $<$<STREQUAL:${sanitizer},address>:-fsanitize=address>)
  target_link_options(${program} PRIVATE -fsanitize=${sanitizer})
  target_link_libraries(${program} PRIVATE eegsweep_test_support emulated_cuda_${sanitizer} emulator)
  set_target_properties(${program} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_test(NAME ${program}.Clean COMMAND ${launcher} $<TARGET_FILE:${program}>)
  add_test(NAME ${program}.PlantedFaultIsReported
    COMMAND ${launcher} $<TARGET_FILE:${program}> --gtest_also_run_disabled_tests --gtest_filter=*APlantedFault)
  set_tests_properties(${program}.Clean ${program}.PlantedFaultIsReported PROPERTIES
    ENVIRONMENT "OPENBLAS_NUM_THREADS=1;TSAN_OPTIONS=halt_on_error=1;ASAN_OPTIONS=detect_stack_use_after_return=0")
  set_tests_properties(${program}.PlantedFaultIsReported PROPERTIES
    PASS_REGULAR_EXPRESSION "ThreadSanitizer: data race|AddressSanitizer: heap-buffer-overflow")
endforeach()
