find_package(Boost CONFIG REQUIRED COMPONENTS context)

add_library(emulator OBJECT runtime.cpp scheduler.cpp vendor.cpp)
eegsweep_folder(emulator tests)
target_include_directories(emulator SYSTEM PUBLIC include)
target_compile_definitions(emulator PUBLIC EEGSWEEP_VERSION="${PROJECT_VERSION}")
target_link_libraries(emulator PUBLIC eegsweep_kernels Boost::context PkgConfig::OpenBLAS ${LAPACKE_LIBRARY})

# The CUDA back end's own sources, built against the emulator with the given flags.
function(emulated_backend name)
  add_library(${name} OBJECT ${EEGSWEEP_CUDA_HOST_SOURCES} device_code.cpp)
  eegsweep_folder(${name} tests)
  eegsweep_unity(${name})
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(${name} PUBLIC emulator)
endfunction()

emulated_backend(emulated_cuda $<IF:$<BOOL:${EEGSWEEP_DEV}>,-O1,-O2>)
if(NOT EEGSWEEP_DEV)
  emulated_backend(emulated_cuda_address -O1 -g1 -fsanitize=address)
  # This one also takes the branch for toolkits that lack cusolverDnXsyevBatched.
  emulated_backend(emulated_cuda_thread -O1 -g1 -fsanitize=thread -DCUSOLVER_VERSION=11604)
endif()

# The program loads this in place of the real module when EEGSWEEP_CUDA_MODULE names it.
add_library(emulated_cuda_module MODULE)
target_link_libraries(emulated_cuda_module PRIVATE emulated_cuda emulator)
set_target_properties(emulated_cuda_module PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
