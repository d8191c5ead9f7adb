# How the project's folders become targets, and what keeps their build short.

# Gives `target` the project's warnings and makes `folder` includable by its path, as in "host/plan/plan.hpp".
# The include path holds a link to that folder alone, so an include of a folder that the target does not link fails
# to build.
function(eegsweep_folder target folder)
  string(MAKE_C_IDENTIFIER ${folder} name)
  set(root ${PROJECT_BINARY_DIR}/include/only-${name})
  cmake_path(GET folder PARENT_PATH parent)
  file(MAKE_DIRECTORY ${root}/${parent})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${root}/${folder} SYMBOLIC)
  target_include_directories(${target} PUBLIC ${root})
  eegsweep_options(${target})
endfunction()

function(eegsweep_options target)
  set(options -Wall -Wextra $<$<BOOL:${EEGSWEEP_WERROR}>:-Werror> -fno-math-errno)
  # Only the multiply-adds that are written out get fused, so every inlined copy of a function rounds alike. With a
  # signed char as well, Arm computes what x86 does.
  list(APPEND options -ffp-contract=off -fsigned-char)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC takes a source in a unity file for a header, where file-local types would be a fault. It also spends a
    # tenth of its time on collecting its own garbage, unless it may grow to half a gigabyte first.
    list(APPEND options -Wno-subobject-linkage --param=ggc-min-heapsize=524288)
    if(CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
      # GCC 12 raises these falsely inside std::string and Eigen.
      list(APPEND options -Wno-restrict -Wno-stringop-overflow -Wno-maybe-uninitialized -Wno-free-nonheap-object)
    endif()
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${options}>")
endfunction()

# The sources of a target share their templates, which take most of the compiler's time.
function(eegsweep_unity target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${EEGSWEEP_UNITY} UNITY_BUILD_BATCH_SIZE 0)
endfunction()

# Code is compiled in one of three ways. `hot` has the build type's own flags. `cold` is for the sources of
# cold_sources.cmake, the bindings and the tests. `sanitized` is for the host's tests.
set(options_hot "")
set(options_cold "$<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-Og>")
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
# Eigen must allocate as it does in the code that is not sanitized.
set(options_sanitized -Og -UNDEBUG -D_GLIBCXX_ASSERTIONS -DEIGEN_MALLOC_ALREADY_ALIGNED=1 ${sanitizers})

# Compiles `target` in one of those ways, with the headers that nearly every source needs parsed beforehand.
function(eegsweep_compile_as way target)
  target_compile_options(${target} PRIVATE ${options_${way}})
  target_link_libraries(${target} PRIVATE Eigen3::Eigen fmt::fmt)
  eegsweep_unity(${target})
  if(EEGSWEEP_FUZZ)
    return()
  endif()
  if(NOT TARGET headers_${way})
    file(CONFIGURE OUTPUT ${PROJECT_BINARY_DIR}/empty.cpp CONTENT "")
    add_library(headers_${way} OBJECT EXCLUDE_FROM_ALL ${PROJECT_BINARY_DIR}/empty.cpp)
    eegsweep_options(headers_${way})
    target_compile_options(headers_${way} PRIVATE ${options_${way}})
    target_link_libraries(headers_${way} PRIVATE Eigen3::Eigen fmt::fmt)
    target_precompile_headers(headers_${way} PRIVATE
      <Eigen/Core> <fmt/format.h> <algorithm> <any> <atomic> <chrono> <deque> <filesystem> <fstream> <functional> <map>
      <memory> <mutex> <numeric> <optional> <set> <span> <variant>)
  endif()
  target_precompile_headers(${target} REUSE_FROM headers_${way})
endfunction()

# eegsweep_add_folder(name FOLDER path [EXCLUDE regex] [USES targets] [PRIVATE libraries] [SANITIZED])
#
# Makes the target `name` of the sources under `path`, which may include only the folders that it `USES`. With
# `SANITIZED`, the tests get a second copy under the sanitizers.
function(eegsweep_add_folder name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "SANITIZED" "FOLDER;EXCLUDE" "USES;PRIVATE")
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${arg_FOLDER}/*.cpp)
  if(arg_EXCLUDE)
    list(FILTER sources EXCLUDE REGEX "/${arg_FOLDER}/(${arg_EXCLUDE})\\.cpp$")
  endif()

  set(hot ${sources})
  list(REMOVE_ITEM hot ${EEGSWEEP_COLD_SOURCES})
  set(cold ${sources})
  list(REMOVE_ITEM cold none ${hot})
  set(sanitized "")
  if(arg_SANITIZED AND EEGSWEEP_TESTS AND NOT EEGSWEEP_DEV)
    set(sanitized ${sources})
  endif()

  foreach(way hot cold sanitized)
    if(NOT ${way})
      continue()
    endif()
    set(target ${name})
    if(TARGET ${name})
      set(target ${name}_${way})
    endif()
    add_library(${target} OBJECT ${${way}})
    eegsweep_folder(${target} ${arg_FOLDER})
    eegsweep_compile_as(${way} ${target})
    target_link_libraries(${target} PUBLIC ${arg_USES} PRIVATE ${arg_PRIVATE})
    set_property(GLOBAL APPEND PROPERTY objects_${way}_of_${name} $<TARGET_OBJECTS:${target}>)
  endforeach()
endfunction()

# Makes `bundle` something to link: the code of some of those targets, in the ways given. Hot code comes first, since
# the linker keeps the first copy that it meets of each template.
function(eegsweep_bundle bundle)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "WAYS;OF")
  if(NOT TARGET ${bundle})
    add_library(${bundle} INTERFACE)
  endif()
  foreach(way IN LISTS arg_WAYS)
    foreach(name IN LISTS arg_OF)
      get_property(objects GLOBAL PROPERTY objects_${way}_of_${name})
      target_link_libraries(${bundle} INTERFACE ${objects})
    endforeach()
  endforeach()
  target_link_libraries(${bundle} INTERFACE ${arg_OF})
endfunction()
