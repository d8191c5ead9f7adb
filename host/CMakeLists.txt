add_compile_definitions(EEGSWEEP_VERSION="${PROJECT_VERSION}")

# Each folder may include only itself, the one that it uses, and those above that.
eegsweep_add_folder(host_config FOLDER host/config SANITIZED USES eegsweep_datasets eegsweep_kernels eegsweep_reports Eigen3::Eigen fmt::fmt)
eegsweep_add_folder(host_data FOLDER host/data SANITIZED USES host_config PRIVATE Boost::headers nlohmann_json::nlohmann_json)
eegsweep_add_folder(host_evaluation FOLDER host/evaluation SANITIZED USES host_data)
eegsweep_add_folder(host_learning FOLDER host/learning SANITIZED USES host_evaluation PRIVATE Boost::headers)
eegsweep_add_folder(host_methods FOLDER host/methods SANITIZED USES host_learning)
# As one unit, the methods would hold up the whole build.
set_target_properties(host_methods PROPERTIES UNITY_BUILD_BATCH_SIZE 19)
eegsweep_add_folder(host_sweep FOLDER host/sweep SANITIZED USES host_methods PRIVATE tomlplusplus::tomlplusplus)
eegsweep_add_folder(host_plan FOLDER host/plan SANITIZED USES host_sweep)
eegsweep_add_folder(host_compute FOLDER host/compute SANITIZED USES host_plan)
eegsweep_add_folder(host_record FOLDER host/record SANITIZED USES host_compute)
eegsweep_add_folder(host_model FOLDER host/model SANITIZED USES host_record PRIVATE HDF5::HDF5)
eegsweep_add_folder(host_run FOLDER host/run EXCLUDE mpi/.* SANITIZED USES host_model)
eegsweep_add_folder(host_public FOLDER host/public USES host_run)
eegsweep_add_folder(host_reproduce FOLDER host/reproduce USES host_run PRIVATE tomlplusplus::tomlplusplus)
eegsweep_add_folder(host_gpu_report FOLDER host/gpu_report USES host_run)
eegsweep_add_folder(host_cli FOLDER host/cli USES host_gpu_report host_public host_reproduce
  PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)

set(layers host_config host_data host_evaluation host_learning host_methods host_sweep host_plan host_compute host_record
  host_model host_run)
set(base eegsweep_kernels eegsweep_datasets eegsweep_reports)
eegsweep_bundle(eegsweep_host WAYS hot cold OF ${base} ${layers} host_public)
eegsweep_bundle(eegsweep_commands WAYS hot cold OF host_gpu_report host_reproduce host_cli)
eegsweep_bundle(eegsweep_host_sanitized WAYS sanitized OF ${layers})
eegsweep_bundle(eegsweep_host_sanitized WAYS hot cold OF ${base})

# The papers' sweep files and published figures are compiled in, so that the program needs nothing beside it.
file(GLOB_RECURSE paper_files CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/reproduce/papers reproduce/papers/*.toml)
set(entries "")
foreach(name IN LISTS paper_files)
  file(READ reproduce/papers/${name} text)
  string(APPEND entries "{\"${name}\", R\"toml(${text})toml\"},\n")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS reproduce/papers/${name})
endforeach()
file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/include/only-host_reproduce/shipped_papers.inc CONTENT "@entries@" @ONLY)

add_executable(eegsweep ${PROJECT_BINARY_DIR}/empty.cpp)
target_link_libraries(eegsweep PRIVATE eegsweep_host eegsweep_commands)

add_library(eegsweep_library SHARED ${PROJECT_BINARY_DIR}/empty.cpp)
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
  add_library(eegsweep_mpi MODULE run/mpi/module.cpp)
  eegsweep_folder(eegsweep_mpi host/run)
  target_compile_definitions(eegsweep_mpi PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_link_libraries(eegsweep_mpi PRIVATE MPI::MPI_C)
  add_dependencies(program eegsweep_mpi)
endif()
if(EEGSWEEP_HAS_CUDA)
  add_dependencies(program eegsweep_cuda)
endif()
