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
