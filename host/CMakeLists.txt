file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "host/(cli/main|mpi/module|public/[^/]*|python/[^/]*).cpp$")
add_library(eegsweep_host STATIC ${sources})
eegsweep_folder(eegsweep_host host)
eegsweep_compile_by_folder(eegsweep_host)
set_source_files_properties(learning/margin_walk.cpp PROPERTIES COMPILE_OPTIONS -fno-trapping-math SKIP_PRECOMPILE_HEADERS ON)
target_compile_definitions(eegsweep_host PUBLIC EEGSWEEP_VERSION="${PROJECT_VERSION}")
target_link_libraries(eegsweep_host
  PUBLIC eegsweep_datasets eegsweep_kernels eegsweep_reports Eigen3::Eigen fmt::fmt
  PRIVATE Boost::headers CLI11::CLI11 nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)

# Stored work is keyed on the build ID.
target_link_options(eegsweep_host INTERFACE LINKER:--build-id)

# The papers' sweep files and published figures are compiled in, so that the program needs nothing beside it.
file(GLOB_RECURSE paper_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/reproduce/papers reproduce/papers/*.toml)
set(entries "")
foreach(name IN LISTS paper_files)
  file(READ reproduce/papers/${name} text)
  string(APPEND entries "{\"${name}\", R\"toml(${text})toml\"},\n")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS reproduce/papers/${name})
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/include/only-host/shipped_papers.inc CONTENT "@entries@" @ONLY)

# Parsing these takes longer than compiling most files.
target_precompile_headers(eegsweep_host PRIVATE
  <Eigen/Core> <fmt/format.h> <algorithm> <chrono> <deque> <filesystem> <functional> <map> <memory> <mutex>
  <optional> <set> <span> <variant>)

add_executable(eegsweep cli/main.cpp)
eegsweep_folder(eegsweep host)
target_link_libraries(eegsweep PRIVATE eegsweep_host)

add_library(eegsweep_library SHARED public/eegsweep.cpp)
target_link_libraries(eegsweep_library PRIVATE eegsweep_host)
target_compile_features(eegsweep_library INTERFACE cxx_std_17)
target_link_options(eegsweep_library PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(eegsweep_library PROPERTIES
  OUTPUT_NAME eegsweep EXPORT_NAME eegsweep VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

if(EEGSWEEP_PYTHON)
  add_subdirectory(python)
endif()

# All that a user needs.
add_custom_target(program)
add_dependencies(program eegsweep eegsweep_library)
find_package(MPI QUIET COMPONENTS C)
if(MPI_FOUND)
  add_library(eegsweep_mpi MODULE mpi/module.cpp)
  eegsweep_folder(eegsweep_mpi host)
  target_compile_definitions(eegsweep_mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(eegsweep_mpi PRIVATE MPI::MPI_C)
  add_dependencies(program eegsweep_mpi)
endif()
if(EEGSWEEP_HAS_CUDA)
  add_dependencies(program eegsweep_cuda)
endif()
