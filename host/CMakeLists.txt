file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "cli/main.cpp$")
add_library(eegsweep_host STATIC ${sources})
eegsweep_folder(eegsweep_host host)
target_compile_definitions(eegsweep_host PUBLIC EEGSWEEP_VERSION="${PROJECT_VERSION}")
target_link_libraries(eegsweep_host
  PUBLIC eegsweep_datasets eegsweep_kernels eegsweep_reports Eigen3::Eigen fmt::fmt
  PRIVATE nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)

# Parsing these takes longer than compiling most files.
target_precompile_headers(eegsweep_host PRIVATE
  <Eigen/Core> <fmt/format.h> <algorithm> <chrono> <deque> <filesystem> <functional> <map> <memory> <mutex>
  <optional> <set> <span> <variant>)

add_executable(eegsweep cli/main.cpp)
eegsweep_folder(eegsweep host)
target_link_libraries(eegsweep PRIVATE eegsweep_host CLI11::CLI11)

# All that a user needs.
add_custom_target(program)
add_dependencies(program eegsweep)
if(EEGSWEEP_HAS_CUDA)
  add_dependencies(program eegsweep_cuda)
endif()
