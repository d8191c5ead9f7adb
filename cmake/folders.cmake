# Gives `target` the project's warnings and makes its top-level folder includable as "folder/file.hpp".
# The include path holds a link to that folder alone, so an include of a folder that the target does
# not link fails to build.
function(eegsweep_folder target folder)
  set(root ${PROJECT_BINARY_DIR}/include/only-${folder})
  file(MAKE_DIRECTORY ${root})
  file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${folder} ${root}/${folder} SYMBOLIC)
  target_include_directories(${target} PUBLIC ${root})
  set(warnings -Wall -Wextra $<$<BOOL:${EEGSWEEP_WERROR}>:-Werror>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    # GCC 12 raises these falsely inside std::string and Eigen.
    list(APPEND warnings -Wno-restrict -Wno-stringop-overflow -Wno-maybe-uninitialized -Wno-free-nonheap-object)
  endif()
  target_compile_options(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${warnings};-fno-math-errno>")
endfunction()

# Sources of one folder share their templates, which take most of the compiler's time. Ten at once bound its memory.
function(eegsweep_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${EEGSWEEP_UNITY} UNITY_BUILD_MODE GROUP)
  # GCC takes an included source for a header, where file-local types would be a fault.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    file(RELATIVE_PATH folder ${PROJECT_SOURCE_DIR} ${source})
    cmake_path(GET folder PARENT_PATH folder)
    string(MAKE_C_IDENTIFIER ${folder} folder)
    list(LENGTH in_${folder} earlier)
    list(APPEND in_${folder} ${source})
    math(EXPR part "${earlier} / 10")
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder}_${part})
  endforeach()
endfunction()
