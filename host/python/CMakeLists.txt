option(EEGSWEEP_STABLE_ABI "Build a module for every later Python too, if this one is 3.12 or later" OFF)
if(EEGSWEEP_STABLE_ABI)
  # CMake knows this component from version 3.26.
  set(stable_component Development.SABIModule)
  set(stable_option STABLE_ABI)
endif()
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${stable_component})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

file(GLOB nanobind_notice ${nanobind_ROOT}/../../nanobind-*.dist-info/LICENSE ${nanobind_ROOT}/../../nanobind-*.dist-info/licenses/LICENSE)
if(nanobind_notice)
  file(COPY_FILE ${nanobind_notice} ${notices}/nanobind.txt ONLY_IF_DIFFERENT)
endif()
eegsweep_notice_from_header(robin-map tsl/robin_map.h ${nanobind_ROOT}/../ext/robin_map/include)

nanobind_add_module(_core ${stable_option} NB_SUPPRESS_WARNINGS core.cpp kernels.cpp model.cpp)
eegsweep_folder(_core host/python)
eegsweep_unity(_core)
target_compile_options(_core PRIVATE ${options_cold})
target_link_libraries(_core PRIVATE eegsweep_host)

# The build folder holds an importable package, for the tests.
set(package ${PROJECT_BINARY_DIR}/python/eegsweep)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(CREATE_LINK ${PROJECT_BINARY_DIR}/eegsweep ${package}/eegsweep SYMBOLIC)
file(GLOB python_sources CONFIGURE_DEPENDS eegsweep/*.py)
foreach(source IN LISTS python_sources)
  cmake_path(GET source FILENAME name)
  file(CREATE_LINK ${source} ${package}/${name} SYMBOLIC)
endforeach()
