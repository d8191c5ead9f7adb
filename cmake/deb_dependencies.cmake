# Run by CPack: the packages that the program links. CPack's own search would add those of the optional modules.
cmake_path(GET CPACK_EEGSWEEP_PROGRAM PARENT_PATH folder)
file(WRITE ${folder}/shlibdeps/debian/control "")
execute_process(COMMAND dpkg-shlibdeps -O ${CPACK_EEGSWEEP_PROGRAM} WORKING_DIRECTORY ${folder}/shlibdeps
  OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET COMMAND_ERROR_IS_FATAL ANY)
string(REPLACE "shlibs:Depends=" "" CPACK_DEBIAN_PACKAGE_DEPENDS "${found}")
